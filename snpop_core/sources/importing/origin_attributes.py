"""Setting the origins' priority, their share that needs shelter, or their population, from another table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.zips import zip_areas
from snpop_core.hazard.turnout.shares import SHARE
from snpop_core.sources.importing.recognizing import keys
from snpop_core.sources.importing.recognizing.choosing import MAJORITY, Undecided, sample
from snpop_core.sources.importing.recognizing.guess import codes
from snpop_core.sources.readers.source import Source
from snpop_core.sources.starting_values import noted
from snpop_core.study import Study
from snpop_core.study.derived.groups import places_of_groups
from snpop_core.study.places.groups import group_rows, groups_of

TARGETS = ("priority", SHARE, "population")
_NEARLY_ALL = 0.8
_CLEAR_LEAD = 0.2
_WHOLE_COUNTY = 0.85  # of its population: a study with less has only part of the county
_SAME_ZIP_MILES = 30


@dataclass(frozen=True)
class _Key:
    """One way to match. `wanted` is what each origin looks for, and `found` what each row offers."""

    header: str
    by_county: bool
    wanted: pd.Series
    found: pd.Series

    @property
    def rows(self) -> pd.Series:
        """Of each origin, or NaN."""
        return self.wanted.map(self.found.index.to_series().groupby(self.found).first())

    @property
    def repeated(self) -> pd.Series:
        return self.found.duplicated() & self.found.notna()

    @property
    def share(self) -> float:
        """Of what could match: a file may hold more places than the study, or fewer."""
        return float(self.found.nunique() / max(min(self.wanted.nunique(), len(self.found)), 1))


def _counties(origins: pd.DataFrame) -> pd.Series:
    """Each origin's US county: from a tract's id, a ZIP area's, or else its position."""
    ids = origins["id"]
    zips = zip_areas().set_index("id").reindex(origins["id"]).set_axis(origins.index)
    is_zip = great_circle_miles(origins["lat"], origins["lon"], zips["lat"], zips["lon"]) < _SAME_ZIP_MILES
    county = regions.county_ids(origins["lat"], origins["lon"]).mask(is_zip, zips["county"])
    return county.mask(ids.str.fullmatch(r"\d{11,12}") & ids.str[:5].isin(regions.counties()["id"]), ids.str[:5])


def _ways(source: Source, study: Study, headers: list[str]) -> Iterator[_Key]:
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
        cells = codes(source, header)
        some = cells.head(500)
        if some.str.fullmatch(r"-?\d*\.\d{3,}|").all():
            continue
        found = keys.named(cells, places)
        by_name = pd.Series(None, cells.index, object)
        if not some.str.fullmatch(r"[\d.,\s-]*").all():
            by_name = keys.counties_named(cells, states)
        yield _Key(
            header,
            by_county=False,
            wanted=place,
            found=found.fillna(by_name.where(by_name.isin(place))) if are_counties else found,
        )
        if not are_counties and not re.search("zip|zcta|postal", keyword(header)):
            coded = keys.named(cells, regions.counties()[["id"]])
            counties = (coded if coded.notna().mean() > _NEARLY_ALL and keys.is_key_header(header) else by_name).astype(
                object
            )
            yield _Key(header, by_county=True, wanted=county, found=counties.where(counties.isin(county)))


def _weight(key: _Key, source: Source) -> float:
    cells = codes(source, key.header)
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
    headers = [header] if header else [name for name in source.cells if keyword(name) != keyword(value)]
    parts = [
        name
        for part in ("state", "county", "tract")
        for name in source.cells
        if re.fullmatch(f"{part}(fp|fips|ce)?", keyword(name)) and source.cells[name].str.isdigit().all()
    ]
    if len(parts) > 1 and not header:
        headers.append("+".join(parts))
    weights = [(_weight(key, source), key) for key in _ways(source, study, headers) if key.share]
    if not weights:
        message = f"No origin is named in {header}" if header else "No column holds the origins' ids or names"
        raise refusal(f"{message}, such as {quoted(study.origins['id'][0])}.", "Add a column that does.", source.file)
    weights.sort(key=lambda pair: -pair[0])
    top, best = weights[0]
    rivals = [
        key
        for weight, key in weights[1:]
        if weight > top - _CLEAR_LEAD and (key.rows.notna() & best.rows.notna() & (key.rows != best.rows)).any()
    ]
    cells = codes(source, best.header)
    exact = (
        keys.is_key_header(best.header)
        and cells[best.found.notna()].isin(best.wanted).all()
        and not cells.str.fullmatch(r"\d{5}").all()
    )
    if header or (not rivals and (top >= _NEARLY_ALL or exact or best.repeated.any())):
        return best
    choices = {
        key.header: f"{sample(codes(source, key.header))}; matches {key.rows.count():,} of {len(key.wanted):,} origins"
        for _, key in weights[4::-1]
    }
    raise Undecided("No column is clearly the key.", "key", dict(reversed(choices.items())), source.file)


def _shared_out(values: pd.Series, key: _Key, origins: pd.DataFrame, file: str) -> pd.Series:
    """A population that covers several origins is split as their present populations are."""
    if not (key.by_county or key.wanted.duplicated().any()):
        return values
    present = origins["population"].groupby(key.wanted).transform("sum")
    if (values.notna() & ~(present > 0)).any():
        raise refusal(
            "Its counties' people cannot be split among origins that have no population.",
            "Join a table of the origins themselves.",
            file,
        )
    if key.by_county:
        whole = key.wanted.map(regions.counties().set_index("id")["population"]).astype(float)
        present = present.mask(present < _WHOLE_COUNTY * whole, whole)
    return (values * origins["population"] / present).round()


def _place_named(titles: pd.Series) -> pd.Series:
    """The Census's titles of places, with “Census Tract 114.01; Baldwin County; Alabama” turned into its id."""
    parts = titles.str.extract(r"^Census Tract (\d+)(?:\.(\d\d))?[;,] *(.+?)[;,] *([^;,]+)$").fillna("").astype(str)
    county = keys.counties_named(parts[2] + ", " + parts[3], None)
    return titles.mask(county.notna(), county.fillna("").astype(str) + parts[0].str.zfill(4) + parts[1].str.zfill(2))


def _upright(source: Source, value: str, target: str) -> Source:
    """Turn a table that has a column for each place, as data.census.gov's has, so that it has a row for each.

    There `value` names a row. The Census heads its columns “Place!!Measure”, and “Row!!Measure” picks a measure.
    """
    cells = source.cells
    label, _, measure = value.partition("!!")
    if cells.shape[1] < 2 or keyword(value) in map(keyword, cells):
        return source
    rows = cells[cells.iloc[:, 0].map(keyword) == keyword(label)].iloc[:, 1:]
    rows = rows[rows.ne("").any(axis=1)].drop_duplicates()
    if rows.empty:
        if any("!!" in header for header in cells) and keyword(cells.columns[0]).startswith("label"):
            mend = f"Name one of its rows as the value, such as {sample(cells.iloc[:, 0])}."
            raise refusal(f"The table has a column for each place, and no row {quoted(label)}.", mend, source.file)
        return source
    if len(rows) > 1:
        mend = "Delete or rename all but the one that you want."
        raise refusal(f"Several rows are labeled {quoted(label)}.", mend, source.file, int(rows.index[1]))
    heads = pd.Series(rows.columns, dtype=str).str.partition("!!")
    measures = [name for name in heads[2].unique() if "marginoferror" not in keyword(name)]
    if measure:
        fitting = [name for name in measures if keyword(name) == keyword(measure)]
    elif target == "population":
        fitting = [name for name in measures if keyword(name) in ("estimate", "totalestimate")] or measures
    else:
        fitting = measures
    if len(fitting) != 1:
        mend = f"Give the value as one of {', '.join(quoted(f'{label}!!{name}') for name in measures)}."
        raise refusal("The table has several columns for each place.", mend, source.file)
    wanted = (heads[2] == fitting[0]).to_numpy()
    turned = pd.DataFrame({"place": _place_named(heads[0][wanted]), value: rows.iloc[0].to_numpy()[wanted]}, dtype=str)
    return Source(replace(source.sheet, cells=turned.set_axis(range(1, len(turned) + 1))))


def join(
    study: Study,
    source: Source,
    value: str,
    target: str = "priority",
    *,
    key: str | None = None,
    between: tuple[float, float] | None = None,
) -> tuple[Study, list[str]]:
    """The study, and the origins that got no value and keep their own. Its notes say which key was taken.

    `between` spreads the values evenly from its first number, for the lowest, to its second. A negative value,
    such as the Social Vulnerability Index's −999, counts as missing.
    """
    if target not in TARGETS:
        raise refusal(f"{quoted(target)} cannot be set.", f"Use one of {', '.join(TARGETS)}.")
    origins = study.origins
    source = _upright(source, value, target)
    if target == "population":
        numbers = source.numbers(value, kind="count")[0]
    else:
        numbers = source.numbers(value, kind="share" if source.column(value).str.contains("%").any() else "number")[0]
    best = _best_key(source, study, value, key)
    if best.repeated.any():
        row = best.repeated.idxmax()
        raise refusal(
            f"{quoted(codes(source, best.header)[row])} is in {best.header} twice.",
            "Keep one row for each origin.",
            source.file,
            int(row),
        )
    values = best.rows.map(numbers.where(numbers >= 0)).astype(float)
    if values.isna().all():
        raise refusal(f"No origin gets a number from {value} by {best.header}.", "Check both columns.", source.file)
    if between:
        values = (
            between[0] + (between[1] - between[0]) * (values - values.min()) / (values.max() - values.min() or 1)
        ).round(6)
    elif target == "population":
        values = _shared_out(values, best, origins, source.file)
    if target == SHARE and values.max() > 1:
        raise refusal(
            f"A share must be from 0 to 1, and {value} reaches {values.max():g}.",
            "Spread it (--between 0.1 0.2).",
            source.file,
        )
    origins[target] = values.astype(object).where(values.notna(), origins.get(target, ""))
    through = " through each origin’s county" if best.by_county else ""
    said = f"from {value} in {source.file}, matched by {best.header}{through}."
    missed = origins["name"][values.isna() & ~origins["id"].isin(group_rows(study))]
    return noted(study.with_table("origins", origins), f"Origins' {target}", said), missed.tolist()
