"""Read a shelter list's wind ratings, surge zones, statuses and groups served, one distinct value at a time."""

import pandas as pd

from snpop_core.files.problems import quoted
from snpop_core.geo import regions
from snpop_core.hazard.closing import RATED_TO, UNRATED_BUILDING_RATING
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.listed_zones import LISTED_SURGE, LISTED_ZONE, OVERRULED
from snpop_core.hazard.surge.unsafe_ground import FLOODS_FROM
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import USE_LABELS, Choice, Question, shell_word
from snpop_core.sources.importing.recognizing.choosing import sample
from snpop_core.sources.importing.recognizing.guess import is_after_the_storm
from snpop_core.sources.importing.recognizing.identity import repeated_rows
from snpop_core.sources.importing.shelters import cell_words, rating_cells
from snpop_core.sources.importing.shelters.cell_words import IN_USE, OUT_OF_USE
from snpop_core.sources.importing.shelters.rating_cells import CATEGORY_NAMES
from snpop_core.sources.importing.shelters.safety_columns import (
    GROUP_FIELDS,
    MEANINGS_BY_FIELD,
    PRE_LANDFALL_HEADER,
    RETROFITTED,
    SERVES,
    STATUS,
    USAGE_CODE_HEADER,
    groups_served,
    is_like,
    is_state_type,
    meanings_of,
    reader_for,
    safety_columns,
    zones_in,
)
from snpop_core.words import counted, listed


def choose_safety_columns(pending: PendingImport) -> None:
    """Choose the columns for each safety field, and ask about the columns whose purpose is in doubt."""
    options = pending.options
    source = pending.source
    chosen = {name: source.headers(given) for name, given in options.columns.items() if name in MEANINGS_BY_FIELD}
    unavailable = [
        header for name, given in pending.columns.items() for header in source.headers(given) if name != "zone"
    ]
    found = safety_columns(
        source.cells[pending.is_kept],
        [*unavailable, *options.ignored, *(h for headers in chosen.values() for h in headers)],
    )
    unwanted: list[str] = []
    if not options.groups and not chosen.keys() & set(GROUP_FIELDS):
        unwanted += GROUP_FIELDS
        if headers := [h for name in GROUP_FIELDS for h in found.used.get(name, ()) if h != SERVES]:
            pending.notes.append(
                f"The groups that each shelter serves were not read from {listed(headers)} (--groups reads them)."
            )
    if options.kind == "candidate" or not (options.kind_by_rating or options.as_sites):
        unwanted.append(RETROFITTED)
    if options.kind == "candidate":  # a site's use today does not describe what would be built there
        uses = f"{USAGE_CODE_HEADER}|{PRE_LANDFALL_HEADER}|.*(use|usage|ty(pe)?|role|purpose)"
        found.used[RATED_TO] = [header for header in found.used.get(RATED_TO, ()) if not is_like(header, uses)]
    suggested = {name: headers for name, headers in found.used.items() if name not in unwanted}
    pending.coded_columns = {name: headers for name, headers in (suggested | chosen).items() if headers}
    for name in chosen.keys() & suggested.keys():  # the planner chose other columns, so ask about these
        found.doubtful |= {header: [name] for header in suggested[name]}
    for header, names in found.doubtful.items():
        wanted = [name for name in names if name not in unwanted and options.columns.get(name) != ""]
        if wanted and header not in pending.columns.values():
            pending.questions.append(_question_about_column(pending, header, wanted))


def _question_about_column(pending: PendingImport, header: str, names: list[str]) -> Question:
    """Return the question that asks which of the fields in `names` a column holds, if any."""
    choices = []
    for name in names:
        headers = "+".join([*pending.coded_columns.get(name, ()), header])
        flag = f"--column {shell_word(f'{name}={headers}')}"
        choices.append(Choice(f"Read it as: {USE_LABELS[name].lower()}", flag, {"columns": {name: headers}}))
    choices.append(Choice("Do not use it", f"--ignore {shell_word(header)}", {"ignored": (header,)}))
    cells = pending.source.cells[header][pending.is_kept].drop_duplicates()
    return Question(
        f"The column {quoted(header)} may affect who can be sheltered safely, and it is not being used. "
        f"Its values include {sample(cells)}. What does this column mean?",
        tuple(choices),
    )


def _unit_of_bare_speeds(pending: PendingImport, header: str) -> str:
    """Return the unit to assume for speeds that have none: "mph" for a list of US shelters, and otherwise ""."""
    places = pending.rows[pending.is_kept & pending.source.cells[header].str.match(r"\d\d")]
    return "mph" if len(places) and regions.county_ids(places["lat"], places["lon"]).ne("").any() else ""


def read_meanings(pending: PendingImport, name: str) -> pd.DataFrame:
    """Return a column of meanings for each of this field's headers, with NaN if a value was not understood."""
    cells = pending.source.cells
    meanings = pd.DataFrame(index=cells.index)
    for header in pending.coded_columns.get(name, ()):
        unit = _unit_of_bare_speeds(pending, header) if name == RATED_TO else ""
        suggested = meanings_of(reader_for(name, cells, header, unit), cells[header][pending.is_kept].unique())
        meanings[header] = pending.meanings(header, name, suggested, MEANINGS_BY_FIELD[name])
    return meanings


def read_wind(pending: PendingImport) -> pd.Series:
    """Set `rated_to` from the most cautious column. Return which rows have a rating that was not understood."""
    cells = pending.source.cells
    meanings = read_meanings(pending, RATED_TO)
    unread = meanings.isna().any(axis=1)
    ratings = meanings.apply(pd.to_numeric, errors="coerce").astype(float)
    # FEMA's usage code overrules its pre-landfall flag.
    for code in (header for header in ratings if is_like(header, USAGE_CODE_HEADER)):
        opens = cells[code].map(rating_cells.opens_before_landfall).astype(bool)
        ratings.loc[opens, [header for header in ratings if is_like(header, PRE_LANDFALL_HEADER)]] = None
    capacity = pending.columns.get("capacity", "")
    if is_after_the_storm(capacity) and RATED_TO not in pending.options.columns:
        ratings[capacity] = 0.0
    rating = ratings.min(axis=1).astype(float).where(pending.is_kept)
    rating = rating.mask(unread & (rating > UNRATED_BUILDING_RATING))
    if rating.notna().any():
        pending.rows[RATED_TO] = rating
        _note_counts(pending, RATED_TO, list(ratings), rating.map("{:.0f}".format).replace("nan", ""))
    for header in meanings:
        if is_state_type(cells, header) and ratings[header].eq(5).any():
            pending.notes.append("The state counts its risk shelters as usable in any hurricane, and so does snpop.")
        elif cells[header][ratings[header].notna()].str.match(r"\d{2,3}\b").any():
            pending.notes.append(
                f"The speeds in {header} are assumed to be gusts of {rating_cells.GUST_FACTOR:g} times the sustained "
                f"wind, so that 150 mph withstands a Category {rating_cells.wind_rating('150 mph')}."
            )
    return unread & rating.isna()


def read_surge(pending: PendingImport) -> None:
    """Set `floods_from` from the most cautious column. A value that is not understood never leaves a site dry."""
    meanings = read_meanings(pending, FLOODS_FROM)
    categories = meanings.replace("never", str(NEVER)).apply(pd.to_numeric, errors="coerce").astype(float)
    first = categories.min(axis=1).astype(float)
    first = first.mask(meanings.isna().any(axis=1) & (first == NEVER))
    if first.notna().any():
        pending.rows[FLOODS_FROM] = first.map(CATEGORY_NAMES).fillna("").astype(str)
        _note_counts(pending, FLOODS_FROM, list(categories), pending.rows[FLOODS_FROM])
        _keep_listed_zones(pending, categories)


def _keep_listed_zones(pending: PendingImport, categories: pd.DataFrame) -> None:
    """Store each row's zone separately from its surge category, so that a county zone map can reinterpret the zone."""
    cells = pending.source.cells[list(categories)]
    zones = zones_in(cells).where(categories < NEVER, "")
    is_zone = zones != ""
    # A table exported from a study has both columns.
    if not is_zone.any(axis=None) or LISTED_ZONE in pending.source.cells:
        return
    is_answered = cells.apply(lambda column: column.isin(list(pending.options.values.get(str(column.name), {}))))
    surge = categories.mask(is_zone).min(axis=1).map(CATEGORY_NAMES).fillna("").astype(str)
    pending.rows[LISTED_ZONE] = zones.apply(lambda row: "/".join(dict.fromkeys(filter(None, row))), axis=1)
    pending.rows[LISTED_SURGE] = surge.mask((is_zone & is_answered).any(axis=1), OVERRULED).where(
        is_zone.any(axis=1), ""
    )
    pending.notes.append(
        "Zones A to E are assumed to evacuate from Categories 1 to 5. If the study has the county's zone map, "
        "now or later, the map's categories are used instead, unless you set a zone's meaning in this import."
    )


def read_groups(pending: PendingImport) -> None:
    """Set `serves`, the groups that each shelter takes: general population, special needs or pets."""
    meanings_by_field = {name: read_meanings(pending, name) for name in GROUP_FIELDS if name in pending.coded_columns}
    serves = groups_served(meanings_by_field, pending.rows.index)
    if any(columns.isin(["", cell_words.NO]).eq(False).any(axis=None) for columns in meanings_by_field.values()):
        pending.rows[SERVES] = serves
        _note_counts(pending, SERVES, [header for columns in meanings_by_field.values() for header in columns], serves)
    if not pending.options.groups:
        return
    for header, cells in pending.source.cells[pending.is_kept].items():
        if is_like(header, ".*special.*|pets?(cap|spaces).*") and cells.str.fullmatch(r"[2-9]|[1-9][\d,]+").any():
            pending.notes.append(
                f"The counts in {header} are not read. To count those spaces, list them as a separate shelter."
            )


def read_status(pending: PendingImport) -> None:
    """Set each row's `status`.

    A building that is out of use is imported as excluded, rather than dropped, so that the study's row for it is
    excluded too.
    """
    cells = pending.source.cells
    status = pd.Series("", cells.index, str)
    for header, meanings in read_meanings(pending, STATUS).items():
        status = status.mask(meanings.isin([OUT_OF_USE, "build"]) & (status != OUT_OF_USE), meanings)
        if header == STATUS:
            status = status.mask((cells[header] == IN_USE) & (status == ""), IN_USE)
        pending.remark(
            meanings == OUT_OF_USE,
            f"The value in {header} is " + cells[header].map(quoted) + ", so the shelter is excluded.",
        )
    if not pending.options.keep_marked:
        retired = pending.column("name", between=" ").map(cell_words.status_in_note) == OUT_OF_USE
        pending.remark(retired, "The shelter's name says that it is out of use, so it is excluded.")
        repeated = repeated_rows(pending)
        pending.remark(repeated, "This row repeats an earlier row, so it is excluded (--keep-marked counts both).")
        status = status.mask(retired | repeated, OUT_OF_USE)
    if status[pending.is_kept].ne("").any():
        pending.rows[STATUS] = status


def _note_counts(pending: PendingImport, name: str, headers: list[str], meanings: pd.Series) -> None:
    """Add a note that says which columns a field was read from, and how many rows have each meaning."""
    counts = meanings[pending.is_kept].value_counts().sort_index()
    labels = MEANINGS_BY_FIELD[name]
    totals = [f"{labels.get(meaning, meaning)}: {counted(count, 'building')}." for meaning, count in counts.items()]
    pending.notes.append(f"{USE_LABELS[name]} was read from {listed(headers)}. {' '.join(totals)}")
