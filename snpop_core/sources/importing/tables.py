"""An outside file as a study table, with every row accounted for."""

import re
from collections.abc import Mapping

import pandas as pd

from snpop_core.files.cells import LARGEST
from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.files.sheet import headers_like, keyword
from snpop_core.geo.names import known_names
from snpop_core.hazard.closing import FULL_RATING
from snpop_core.hazard.surge.ground import ZONE
from snpop_core.hazard.surge.zones import NO_ZONE, zone_name
from snpop_core.sources.groups import PETS, SPECIAL, serves_in
from snpop_core.sources.importing.imported import ID_PREFIXES, Imported
from snpop_core.sources.importing.locations.approximate import POSITION
from snpop_core.sources.importing.locations.locating import OUTLINE, locate
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognising.choosing import Undecided, sample
from snpop_core.sources.importing.recognising.guess import (
    DESCRIPTIONS,
    IMPORTABLE,
    codes,
    fields_of,
    guess_columns,
    likeliest,
    shelter_spaces,
    unit_of_capacity,
)
from snpop_core.sources.importing.recognising.identity import (
    drop_repeated_pairs,
    give_ids,
    known_by_id,
    merge_buildings,
)
from snpop_core.sources.importing.recognising.keys import named
from snpop_core.sources.importing.recognising.layers import layer_for
from snpop_core.sources.importing.roads.distances import as_pairs, end_columns, read_miles
from snpop_core.sources.importing.roads.network import import_roads
from snpop_core.sources.importing.shelters.capacity import read_capacity
from snpop_core.sources.importing.shelters.planned import read_planned_use
from snpop_core.sources.importing.shelters.ratings import FLOODS_FROM, RATED_TO, read_ratings
from snpop_core.sources.importing.shelters.schools import import_schools
from snpop_core.sources.importing.zones.zone_map import import_zones
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.checking.columns import is_small, means_a_column
from snpop_core.study.format.schema import TABLES, Field
from snpop_core.study.places.groups import has_groups
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.words import counted, first_few

_TOWN = r"(site|physical|shelter)?(city|town)"
# An EHPA is Florida's enhanced hurricane protection area. Its inventory counts the places that a retrofit gained.
_HARDENED = r"ehpa|hardened|saferoom|retrofit(ted|capacity\w*)?|asisaretrofitr"
_YES = r"y|yes|true|x|r|0*[1-9]\d*"
_SAFE_ROOM = r"safe ?room|fema (?:dome|(?:p-?)?361)|icc[ -]?500"
_NOT_YET = r"\b(?:no|not|non|needs?|planned|proposed|future|without)\b"


def chosen_columns(source: Source, table: str, given: Mapping[str, str]) -> dict[str, str]:
    if table not in IMPORTABLE:
        raise refusal(f"{quoted(table)} cannot be imported.", f"Use one of {', '.join(IMPORTABLE)}, zones and roads.")
    for name in given.keys() - set(fields_of(table)):
        raise refusal(
            f"{table} has no field {quoted(name)}.",
            f"{suggestion(name, fields_of(table))}Use {', '.join(fields_of(table))}.",
        )
    guessed = {name: header for name, header in guess_columns(source, table).items() if header not in given.values()}
    if given.get("floor_area"):
        guessed.pop("capacity", None)
    if "capacity" in guessed and "capacity" not in given:
        equals = likeliest(
            source,
            table,
            "capacity",
            [header for name, header in (guessed | dict(given)).items() if name != "capacity"],
        )
        if not shelter_spaces(source.cells[equals]):  # a plain capacity may be the building's, in its daily use
            equals += shelter_spaces(source.cells)
        if len({tuple(source.cells[header]) for header in equals}) > 1:
            raise Undecided(
                "Several columns could be the capacity.",
                "capacity",
                {header: sample(source.cells[header]) for header in equals},
                source.file,
            )
    if table == "shelters" and not {"capacity", "floor_area"} & {*guessed, *given}:
        families = [
            header for header in source.cells if unit_of_capacity(header) == "families" and "cap" in keyword(header)
        ]
        if families:
            guessed["capacity"] = families[0]
    return {name: header for name, header in (guessed | dict(given)).items() if header}


def import_table(
    source: Source, table: str, options: ImportOptions | None = None, study: Study | None = None
) -> Imported:
    """With a `study`, rows that name an id it lacks are left out. Raises StudyError where no row can be used."""
    options = options or ImportOptions()
    source = layer_for(source, table, options.layer)
    if table == "zones":
        return import_zones(source, options)
    if table == "schools":
        return import_schools(source, options, study)
    if table == "roads":
        return import_roads(source, options, study)
    if table == "distances":
        source = as_pairs(source, options, study, guess_columns(source, table))
    columns = chosen_columns(source, table, options.columns)
    if table == "distances" and study:
        columns = end_columns(source, study, columns, set(options.columns))
    if options.kind not in TABLES["shelters"].field("kind").choices:
        raise refusal(f"{quoted(options.kind)} is no kind of shelter.", "Use existing, temporary or candidate.")
    pending = PendingImport(source, table, columns, options)
    are_places = table in ID_PREFIXES

    pending.filter()
    if are_places:
        locate(pending, study)
    _read_fields(pending, study)
    _read_descriptions(pending)
    planned = None
    if table == "shelters":
        _read_groups(pending, study)
        if options.as_sites:
            _note_unread_groups(pending)
        read_capacity(pending)
        planned = read_planned_use(pending)
        _read_kinds(pending, unreadable_rating=read_ratings(pending))
    doubtful = frozenset[str]()
    if are_places:
        merge_buildings(pending)
        doubtful = give_ids(pending, ID_PREFIXES[table])
        if table == "origins":
            pending.rows["name"] = known_names(pending.rows)
    else:
        drop_repeated_pairs(pending)
    pending.require_a_row()
    if study:
        _note_updates(pending, study, doubtful)
    rows = _kept_rows(pending)
    return Imported(
        table,
        rows,
        pending.report(),
        columns,
        pending.notes,
        assumed=pending.assumed,
        planned=planned,
        doubtful_ids=doubtful,
    )


def _read_fields(pending: PendingImport, study: Study | None) -> None:
    """Every field but the position, the capacity and the ratings, which have steps of their own."""
    for spec in TABLES[pending.table].fields:
        header = pending.columns.get(spec.name)
        if spec.name in ("lat", "lon", "capacity", RATED_TO, FLOODS_FROM):
            continue
        if header and spec.type == "text":
            _read_text(pending, spec, header, study)
        elif header and spec.name == "miles":
            read_miles(pending, header, study)
        elif header:
            _read_number(pending, spec, header)
        elif spec.required and pending.table not in ID_PREFIXES:
            mend = f"Name it (--column {spec.name}=NAME)."
            raise refusal(f"No column was found for {spec.name}.", mend, pending.source.file)


def _read_descriptions(pending: PendingImport) -> None:
    for name in DESCRIPTIONS.get(pending.table, ()):
        if name in pending.columns:
            cells = pending.source.column(pending.columns[name])
            if name == ZONE:
                cells = cells.map(zone_name).replace("", NO_ZONE).where(cells != "", "")
            pending.rows[name] = cells
    towns = headers_like(pending.source.cells, _TOWN)
    if "address" in pending.rows and towns:  # a street alone finds no shelter in another town
        pending.rows["address"] = list(map(_with_town, pending.rows["address"], pending.source.cells[towns[0]]))


def _with_town(address: str, town: str) -> str:
    named = not address or not town or town.casefold() in re.split("[,\n]", address.casefold() + ",", maxsplit=1)[1]
    return address if named or address.casefold().endswith(town.casefold()) else f"{address}, {town}"


def _hardened_marks(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells that say so: a yes under a header that asks, or the name of a safe room or of its standard."""

    def says(column: pd.Series) -> pd.Series:
        if re.fullmatch(_HARDENED, keyword(str(column.name))):
            return column.map(keyword).astype(str).str.fullmatch(_YES)
        return column.str.contains(_SAFE_ROOM, case=False) & ~column.str.contains(_NOT_YET, case=False)

    return pd.DataFrame({header: says(cells[header]) for header in cells}, cells.index, dtype=bool)


def _kinds_by_rating(pending: PendingImport, kind: pd.Series, unreadable: pd.Series) -> pd.Series:
    """Below 5 a building can be hardened. One whose rating cannot be read must not pass for hardened."""
    if count := int((unreadable & (kind == "")).sum()):
        kind = kind.mask(unreadable & (kind == ""), "temporary")
        pending.notes.append(f"Taken as ordinary, for want of a readable rating: {counted(count, 'building')}.")
    if RATED_TO in pending.rows and (pending.options.as_sites or pending.options.kind_by_rating):
        rating = pending.rows[RATED_TO].where(kind == "")
        kind = kind.mask(rating == FULL_RATING, "existing")
        kind = kind.mask(rating < FULL_RATING, "temporary")
    return kind


def _read_kinds(pending: PendingImport, unreadable_rating: pd.Series) -> None:
    kind = pending.rows.get("kind", pd.Series("", pending.rows.index, str))
    cells = pending.source.cells
    if pending.options.kind != "candidate":
        kind = _kinds_by_rating(pending, kind, unreadable_rating)
    if pending.options.as_sites and pending.options.kind != "candidate":
        marks = _hardened_marks(cells[pending.kept & (kind == "")])
        hardened = marks.any(axis=1).reindex(kind.index, fill_value=False)
        kind = kind.mask(hardened, "existing")
        headers = ", ".join(marks.columns[marks.any()])
        if count := int(hardened.sum()):
            pending.notes.append(f"The file marks {counted(count, 'building')} as hardened already ({headers}).")
        _note_unmarked(pending, pending.kept & (kind == ""), some_marked=bool(count))
    pending.rows["kind"] = kind.replace("", pending.options.kind)


def _note_unmarked(pending: PendingImport, unmarked: pd.Series, *, some_marked: bool) -> None:
    """Which buildings rest on the planner's one answer, which can move the shortfall more than any other."""
    if not unmarked.any():
        return
    which = counted(int(unmarked.sum()), "building")
    if "name" in pending.rows:
        which += f" ({first_few(pending.rows['name'][unmarked].unique().tolist(), 5)})"
    if some_marked:
        pending.notes.append(f"Your answer decides the other {which}.")
    taken = "hardened" if pending.options.kind == "existing" else "ordinary"
    pending.assumed = f"The list shows no hardening for {which}. Taking them as {taken} was the planner's choice."


def _read_groups(pending: PendingImport, study: Study | None) -> None:
    """Whom each shelter takes: where the import asks for it, or the study has groups."""
    told = {
        group: str(pending.source.column(pending.columns[group]).name)
        for group in (SPECIAL, PETS)
        if group in pending.columns
    }
    if "serves" not in pending.columns and (told or pending.options.groups or (study and has_groups(study))):
        serves, headers = serves_in(pending.source.cells, told)
        if headers:
            pending.rows["serves"] = serves
            counts = ", ".join(f"{count:,} {groups}" for groups, count in serves[pending.kept].value_counts().items())
            pending.notes.append(f"Whom each shelter serves was read from {', '.join(headers)}: {counts}.")


def _note_unread_groups(pending: PendingImport) -> None:
    """Such as a count of special-needs beds, which is no yes or no."""
    for header in pending.source.cells:
        cells = pending.source.cells[header][pending.kept]
        if re.search(r"(?i)special|\bpets?\b", header) and cells.str.fullmatch(r"\s*([2-9]|[1-9][\d,]+)\s*").any():
            pending.notes.append(f"The counts in {header} are not read: list those places as a shelter of their own.")


def _read_text(pending: PendingImport, spec: Field, header: str, study: Study | None) -> None:
    if spec.choices:
        cells = pending.source.column(header).map(keyword)
        pending.drop(~cells.isin([*spec.choices, ""]), f"Its {header} is none of {', '.join(spec.choices)}.")
    elif spec.name == "name":
        cells = pending.source.column(header, between=" ")
    else:
        cells = codes(pending.source, header)
    if spec.required and spec.refers_to:
        if study:
            places = pd.concat([study.table(name) for name in spec.refers_to], ignore_index=True).drop_duplicates("id")
            cells = named(cells, places).fillna("").astype(str)
        pending.drop(cells == "", f"Its {header} is not in the study.")
    pending.rows[spec.name] = cells


def _read_number(pending: PendingImport, spec: Field, header: str) -> None:
    values, unread = pending.source.numbers(header, small=is_small(spec))
    bad = (values < 0) | (values > LARGEST) | (values.isna() & spec.required) | values.index.isin(unread.index)
    pending.drop(bad, f"Its {header}, " + pending.source.column(header).map(quoted) + ", is not a usable number.")
    pending.rows[spec.name] = values


def _note_updates(pending: PendingImport, study: Study, doubtful: frozenset[str]) -> None:
    if "id" not in pending.columns:
        return
    rows = pending.rows[pending.kept]
    old = study.table(pending.table)
    known = known_by_id(pending.table, rows, old, doubtful).reindex(pending.rows.index, fill_value=False)
    ids = pending.rows["id"]
    elsewhere = ids.isin(old["id"]) & ~ids.isin(doubtful) & ~known & pending.kept
    if elsewhere.any():
        pending.remark(elsewhere, "In the study its id is another building's, which stays.")
        pending.notes.append(
            f"Ids that other buildings have in the study are changed: {first_few(ids[elsewhere].tolist())}."
        )
    if known.any():
        pending.remark(known, "It takes the place of the study's row with this id.")
        pending.notes.append(f"{known.sum():,} rows have ids that the study already has, and take those rows' place.")


def _kept_rows(pending: PendingImport) -> pd.DataFrame:
    """Our columns, then the file's others, renamed where a study would take them for its own."""
    schema = TABLES[pending.table]
    ours = [name for name in schema.columns if name in pending.rows]
    meant = (OUTLINE, SET_BY_YOU, *pending.rows.filter([POSITION]), *DESCRIPTIONS.get(pending.table, ()))
    theirs = pending.source.cells.drop(columns=list(pending.columns.values()), errors="ignore")
    theirs = theirs.drop(columns=pending.rows.columns.intersection([RATED_TO, FLOODS_FROM]), errors="ignore")
    for header in pending.joined.keys() & set(theirs):
        theirs.loc[pending.joined[header].index, header] = pending.joined[header]
    theirs = theirs.loc[:, theirs.ne("").any()].rename(
        columns=lambda name: f"source {name}" if means_a_column(schema, name) or name in meant else name
    )
    rows = pd.concat([pending.rows[ours], theirs, pending.rows.drop(columns=ours)], axis=1)
    return rows[pending.kept].reset_index(drop=True)
