"""Set each origin's priority, shelter use rate or population by joining another table to the study's origins."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.zips import zip_areas
from snpop_core.hazard.turnout.shares import SHELTER_SHARE_COLUMN
from snpop_core.sources.importing.recognizing import keys
from snpop_core.sources.importing.recognizing.choosing import MAJORITY, Undecided, sample
from snpop_core.sources.importing.recognizing.guess import id_column
from snpop_core.sources.readers.source import Source
from snpop_core.sources.starting_values import with_note
from snpop_core.study import Study
from snpop_core.study.derived.groups import places_of_groups
from snpop_core.study.places.groups import group_rows, groups_of

TARGET_COLUMNS = ("priority", SHELTER_SHARE_COLUMN, "population")  # the columns of the origins that a join can set
_MIN_MATCHED_SHARE = 0.8  # the share of rows that must match for a column to be trusted
_MIN_SCORE_LEAD = 0.2  # how far the best key's score must be above the next, or the user is asked
_WHOLE_COUNTY_SHARE = 0.85  # a study with a smaller share of a county's population covers only part of that county
_SAME_ZIP_MILES = 30  # an origin's id counts as a ZIP code only if the origin is this near that ZIP area


@dataclass(frozen=True)
class _Key:
    """One possible way to match the file's rows to origins, using the column `header`.

    `wanted` has the id that each origin looks for, which is its county's id if `by_county` is true. `found` has the id
    that each row of the file names.
    """

    header: str
    by_county: bool
    wanted: pd.Series
    found: pd.Series

    @property
    def rows(self) -> pd.Series:
        """The number of the file's row that matches each origin, or NaN."""
        return self.wanted.map(self.found.index.to_series().groupby(self.found).first())

    @property
    def repeated(self) -> pd.Series:
        """Whether each row of the file names the same id as an earlier row."""
        return self.found.duplicated() & self.found.notna()

    @property
    def share(self) -> float:
        """The share of the possible matches that were found. A file may have more or fewer areas than the study."""
        return float(self.found.nunique() / max(min(self.wanted.nunique(), len(self.found)), 1))


def _counties(origins: pd.DataFrame) -> pd.Series:
    """Return each origin's US county, taken from its census tract id, its ZIP code, or else its location."""
    ids = origins["id"]
    zips = zip_areas().set_index("id").reindex(origins["id"]).set_axis(origins.index)
    is_zip = great_circle_miles(origins["lat"], origins["lon"], zips["lat"], zips["lon"]) < _SAME_ZIP_MILES
    county = regions.county_ids(origins["lat"], origins["lon"]).mask(is_zip, zips["county"])
    return county.mask(ids.str.fullmatch(r"\d{11,12}") & ids.str[:5].isin(regions.counties()["id"]), ids.str[:5])


def _possible_keys(source: Source, study: Study, headers: list[str]) -> Iterator[_Key]:
    """Yield each way that these columns could match the origins: directly, or through each origin's county."""
    origins = study.origins
    place_of_group = places_of_groups(origins.assign(group=groups_of(study)).set_index("id"))
    origins["id"] = place = origins["id"].map(place_of_group).astype(str).fillna(origins["id"])
    places = origins.drop_duplicates("id")
    county = _counties(origins)
    states: pd.Series | str | None = keys.state_column(source.cells)
    if states is None:
        states = keys.only_state(county)
    are_counties = place.isin(regions.counties()["id"]).all() and (place == county).mean() > MAJORITY
    county = place if are_counties else county
    for header in headers:
        cells = id_column(source, header)
        first_cells = cells.head(500)
        if first_cells.str.fullmatch(r"-?\d*\.\d{3,}|").all():
            continue
        found = keys.match_ids(cells, places)
        by_name = pd.Series(None, cells.index, object)
        if not first_cells.str.fullmatch(r"[\d.,\s-]*").all():
            by_name = keys.counties_named(cells, states)
        yield _Key(
            header,
            by_county=False,
            wanted=place,
            found=found.fillna(by_name.where(by_name.isin(place))) if are_counties else found,
        )
        if not are_counties and not re.search("zip|zcta|postal", keyword(header)):
            coded = keys.match_ids(cells, regions.counties()[["id"]])
            counties = (
                coded if coded.notna().mean() > _MIN_MATCHED_SHARE and keys.is_key_header(header) else by_name
            ).astype(object)
            yield _Key(header, by_county=True, wanted=county, found=counties.where(counties.isin(county)))


def _key_score(key: _Key, source: Source) -> float:
    """Score a key. A header like "FIPS" raises the score, and row numbers or repeated values lower it."""
    cells = id_column(source, key.header)
    weight = key.share
    if keys.is_key_header(key.header):
        weight += 0.3
    if keys.is_row_number(key.header, cells):
        weight -= 0.6
    if key.repeated.any():
        weight -= 0.5
    if key.by_county:
        weight -= 0.05
    return weight


def _best_key(source: Source, study: Study, value: str, header: str | None) -> _Key:
    """Return the key that best matches the origins. Raise Undecided if no column is clearly the best."""
    headers = [header] if header else [name for name in source.cells if keyword(name) != keyword(value)]
    parts = [
        name
        for part in ("state", "county", "tract")
        for name in source.cells
        if re.fullmatch(f"{part}(fp|fips|ce)?", keyword(name)) and source.cells[name].str.isdigit().all()
    ]
    if len(parts) > 1 and not header:
        headers.append("+".join(parts))
    weights = [(_key_score(key, source), key) for key in _possible_keys(source, study, headers) if key.share]
    if not weights:
        message = (
            f"The column {header} holds none of the origins' ids or names"
            if header
            else "No column holds the origins' ids or names"
        )
        raise refusal(
            f"{message}, such as {quoted(study.origins['id'][0])}.", "Add a column of origin ids or names.", source.file
        )
    weights.sort(key=lambda pair: -pair[0])
    top, best = weights[0]
    rivals = [
        key
        for weight, key in weights[1:]
        if weight > top - _MIN_SCORE_LEAD and (key.rows.notna() & best.rows.notna() & (key.rows != best.rows)).any()
    ]
    cells = id_column(source, best.header)
    exact = (
        keys.is_key_header(best.header)
        and cells[best.found.notna()].isin(best.wanted).all()
        and not cells.str.fullmatch(r"\d{5}").all()
    )
    if header or (not rivals and (top >= _MIN_MATCHED_SHARE or exact or best.repeated.any())):
        return best
    choices = {
        key.header: f"{sample(id_column(source, key.header))}; matches {key.rows.count():,} of "
        f"{len(key.wanted):,} origins"
        for _, key in weights[4::-1]
    }
    raise Undecided(
        "It is not clear which column identifies the origins.", "key", dict(reversed(choices.items())), source.file
    )


def _split_population(values: pd.Series, key: _Key, origins: pd.DataFrame, file: str) -> pd.Series:
    """Split a population that covers several origins in proportion to their current populations.

    If the study holds less than 85% (_WHOLE_COUNTY_SHARE) of a county's residents in the bundled data, its origins get
    only their share of the county's figure, so their total is less than the figure in the file. Raise StudyError if the
    origins that share a figure have no population to split it by.
    """
    if not (key.by_county or key.wanted.duplicated().any()):
        return values
    current = origins["population"].groupby(key.wanted).transform("sum")
    if (values.notna() & ~(current > 0)).any():
        raise refusal(
            "A county's population cannot be split among origins that have no population of their own.",
            "Use a table that has one row for each origin.",
            file,
        )
    if key.by_county:
        whole = key.wanted.map(regions.counties().set_index("id")["population"]).astype(float)
        current = current.mask(current < _WHOLE_COUNTY_SHARE * whole, whole)
    return (values * origins["population"] / current).round()


def _with_tract_ids(titles: pd.Series) -> pd.Series:
    """Replace Census tract titles, such as “Census Tract 114.01; Baldwin County; Alabama”, with their ids."""
    parts = titles.str.extract(r"^Census Tract (\d+)(?:\.(\d\d))?[;,] *(.+?)[;,] *([^;,]+)$").fillna("").astype(str)
    county = keys.counties_named(parts[2] + ", " + parts[3], None)
    return titles.mask(county.notna(), county.fillna("").astype(str) + parts[0].str.zfill(4) + parts[1].str.zfill(2))


def _with_row_per_area(source: Source, value: str, target: str) -> Source:
    """Transpose a table that has a column for each area, as data.census.gov exports it, to have a row for each.

    In such a table, `value` names a row. The Census labels its columns “Place!!Measure”, so a `value` of the form
    “Row!!Measure” also picks a measure. Any other table is returned unchanged.
    """
    cells = source.cells
    label, _, measure = value.partition("!!")
    if cells.shape[1] < 2 or keyword(value) in map(keyword, cells):
        return source
    rows = cells[cells.iloc[:, 0].map(keyword) == keyword(label)].iloc[:, 1:]
    rows = rows[rows.ne("").any(axis=1)].drop_duplicates()
    if rows.empty:
        if any("!!" in header for header in cells) and keyword(cells.columns[0]).startswith("label"):
            fix = f"Name one of its rows as the value, such as {sample(cells.iloc[:, 0])}."
            raise refusal(
                f"The table has a column for each place, but it has no row labeled {quoted(label)}.", fix, source.file
            )
        return source
    if len(rows) > 1:
        fix = "Delete or rename all but the one that you want."
        raise refusal(f"Several rows are labeled {quoted(label)}.", fix, source.file, int(rows.index[1]))
    header_parts = pd.Series(rows.columns, dtype=str).str.partition("!!")
    measures = [name for name in header_parts[2].unique() if "marginoferror" not in keyword(name)]
    if measure:
        fitting = [name for name in measures if keyword(name) == keyword(measure)]
    elif target == "population":
        fitting = [name for name in measures if keyword(name) in ("estimate", "totalestimate")] or measures
    else:
        fitting = measures
    if len(fitting) != 1:
        fix = f"Give the value as one of {', '.join(quoted(f'{label}!!{name}') for name in measures)}."
        raise refusal("The table has several columns for each place.", fix, source.file)
    wanted = (header_parts[2] == fitting[0]).to_numpy()
    transposed = pd.DataFrame(
        {"place": _with_tract_ids(header_parts[0][wanted]), value: rows.iloc[0].to_numpy()[wanted]}, dtype=str
    )
    return Source(replace(source.sheet, cells=transposed.set_axis(range(1, len(transposed) + 1))))


def join(
    study: Study,
    source: Source,
    value: str,
    target: str = "priority",
    *,
    key: str | None = None,
    between: tuple[float, float] | None = None,
) -> tuple[Study, list[str]]:
    """Set each origin's `priority`, `shelter_share` or `population` from a column of another table.

    Rows are matched to origins by id or name, or else by the county that each origin is in. A county's population is
    split among its origins in proportion to their current populations. A negative value, such as the Social
    Vulnerability Index's −999, counts as missing.

    Parameters
    ----------
    study : Study
        The study whose origins get the values. It is not changed.
    source : Source
        The table, from `read_source`.
    value : str
        The header of the column that holds the values. In a table from data.census.gov, which has a column for each
        area, this is the label of a row instead.
    target : str, default "priority"
        The column of the origins to set: "priority" (a weight), "population" (people) or "shelter_share".

        `shelter_share` runs from 0 to 1, and scales the origin's shelter demand by its value divided by 0.15. So 0.15
        changes nothing, and 0.3 doubles the demand. It is not a share of all residents. Under a `WindRule` and in
        `landfall_storms`, it is the share of the people who leave home that go to a public shelter.
    key : str, optional
        The header of the column that identifies the origins. By default the best match is used.
    between : tuple of two floats, optional
        Rescales the values linearly, so that the lowest becomes the first number and the highest the second.

    Returns
    -------
    study : Study
        The new study. Its notes record the file and the key column that were used.
    unmatched : list of str
        The names of the origins that got no value from the table. They keep their current value.

    Raises
    ------
    StudyError
        If `target` is unknown, no column clearly identifies the origins, an origin has several rows, no origin gets a
        number, or a share is above 1.
    """
    if target not in TARGET_COLUMNS:
        raise refusal(
            f"The origins' column {quoted(target)} cannot be set from a table.",
            f"Use one of {', '.join(TARGET_COLUMNS)}.",
        )
    origins = study.origins
    source = _with_row_per_area(source, value, target)
    if target == "population":
        numbers = source.numbers(value, kind="count")[0]
    else:
        numbers = source.numbers(value, kind="share" if source.column(value).str.contains("%").any() else "number")[0]
    best = _best_key(source, study, value, key)
    if best.repeated.any():
        row = best.repeated.idxmax()
        raise refusal(
            f"{quoted(id_column(source, best.header)[row])} appears twice in the column {best.header}.",
            "Keep one row for each origin.",
            source.file,
            int(row),
        )
    values = best.rows.map(numbers.where(numbers >= 0)).astype(float)
    if values.isna().all():
        raise refusal(
            f"No origin gets a number from the column {value} when rows are matched by {best.header}.",
            "Check both columns.",
            source.file,
        )
    if between:
        values = (
            between[0] + (between[1] - between[0]) * (values - values.min()) / (values.max() - values.min() or 1)
        ).round(6)
    elif target == "population":
        values = _split_population(values, best, origins, source.file)
    if target == SHELTER_SHARE_COLUMN and values.max() > 1:
        raise refusal(
            f"A share must be from 0 to 1, but the column {value} reaches {values.max():g}.",
            "Give a range to rescale the values to (--between 0.1 0.2).",
            source.file,
        )
    origins[target] = values.astype(object).where(values.notna(), origins.get(target, ""))
    through = " through each origin’s county" if best.by_county else ""
    note = f"from {value} in {source.file}, matched by {best.header}{through}."
    missed = origins["name"][values.isna() & ~origins["id"].isin(group_rows(study))]
    return with_note(study.with_table("origins", origins), f"Origins' {target}", note), missed.tolist()
