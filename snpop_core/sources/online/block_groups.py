"""Replace the ZIP areas or counties that a study started with by the Census Bureau's smaller block groups."""

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.zips import zip_areas, zip_origins
from snpop_core.hazard.surge.unsafe_ground import ZONE
from snpop_core.memo import cached_on_owner
from snpop_core.sources import first_study, groups, starting_values
from snpop_core.sources.readers.source import Source
from snpop_core.sources.scenarios.design import with_population
from snpop_core.study import Study
from snpop_core.study.derived import groups as derived
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of, has_groups
from snpop_core.study.storms.location_checks import generated_storms
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.words import counted, people

_MAX_BLOCK_GROUPS = 700  # more than this makes solving slow, so tracts are used instead
_MAX_TRACTS = 1200
_CENSUS_CODE_DIGITS = {"STATEFP": 2, "COUNTYFP": 3, "TRACTCE": 6, "BLKGRPCE": 1}
_MAX_ROUNDING_PEOPLE = 2  # the most people by which scaling and splitting into groups may change an origin's population


def _input_columns(origins: pd.DataFrame) -> pd.DataFrame:
    """Return the origins by id, with only the columns that are not empty and that snpop does not generate."""
    table = (
        origins.drop(columns=[ZONE, "group", derived.SHARE_OF_PLACE_COLUMN], errors="ignore")
        .set_index("id")
        .sort_index()
    )
    return table.loc[:, table.ne("").any()].sort_index(axis=1)


def _group_shares(study: Study) -> dict[str, float]:
    if not has_groups(study):
        return {}
    return derived.usual_shares(derived.with_shares_written(study.origins.set_index("id")))


@cached_on_owner(1)
def _original_origins(study: Study) -> pd.DataFrame | None:
    """Return the bundled origins that the study started with.

    The result is None if the planner has changed more than the total population and the groups' shares.
    """
    bare = starting_values.new_study("Bare", study.origins[["id", "lat", "lon"]])  # has no storms to recalculate
    undivided = bare.with_settings(format=max(study.settings.format, 2)).with_table("origins", study.origins)
    undivided = groups.with_shares(undivided, dict.fromkeys(_group_shares(study), 0))
    areas = _input_columns(undivided.origins)
    total = areas["population"].sum()
    for origins_of in (zip_origins, regions.county_origins):
        original = _input_columns(
            starting_values.new_study("Bundled", origins_of(first_study.counties_of(study))).origins
        )
        if not (total > 0 and areas.drop(columns="population").equals(original.drop(columns="population"))):
            continue
        scaled = original["population"] * total / original["population"].sum()
        now = _input_columns(study.origins)["population"]
        divided = groups.with_shares(undivided, _group_shares(study))
        split = _input_columns(divided.origins)["population"].reindex(now.index)
        is_scaled = np.allclose(areas["population"], scaled, rtol=1e-3, atol=_MAX_ROUNDING_PEOPLE)
        if is_scaled and np.allclose(now, split, rtol=1e-2, atol=_MAX_ROUNDING_PEOPLE):
            return original
    return None


def why_origins_are_kept(study: Study) -> str:
    """Return the reason why the study's origins cannot be replaced, or "" if replacing them would lose nothing."""
    demand = study.demand
    if SET_BY_YOU in demand or not demand["scenario"].isin(generated_storms(study)).all():
        return "Your evacuation areas were kept, because you entered evacuees for them."
    if study.distances["from"].isin(study.origins["id"]).any():
        return "Your evacuation areas were kept, because you entered distances from them."
    group_rows = study.origins[groups_of(study) != GENERAL]
    has_custom_priority = group_rows["priority"].ne(1).any()
    if has_custom_priority or SET_BY_YOU in study.origins or _original_origins(study) is None:
        return "Your evacuation areas were kept, because they hold your own figures."
    return ""


def _centers(source: Source, counties: list[str]) -> pd.DataFrame:
    """Return the id, center of population and population of each inhabited block group in these counties."""
    id = pd.Series("", source.cells.index, str)
    for header, digits in _CENSUS_CODE_DIGITS.items():
        id += source.column(header).str.zfill(digits)
    figures = {"lat": "LATITUDE", "lon": "LONGITUDE", "population": "POPULATION"}
    table = pd.DataFrame(
        {name: pd.to_numeric(source.column(header), errors="coerce") for name, header in figures.items()}
    )
    table = table.assign(id=id)[id.str[:5].isin(counties)]
    if table.isna().any(axis=None):
        raise refusal("Some block groups have no position or population.", "Try again later.", source.file)
    return table[table["population"] > 0]


def _as_tracts(centers: pd.DataFrame) -> pd.DataFrame:
    """Merge block groups into census tracts, each located at its population-weighted center."""
    weighted = centers[["lat", "lon"]].mul(centers["population"], axis=0).assign(population=centers["population"])
    sums = weighted.groupby(centers["id"].str[:11]).sum()
    return sums.assign(**{axis: (sums[axis] / sums["population"]).round(6) for axis in ("lat", "lon")}).reset_index()


def _tract_number(id: str) -> str:
    """Format a tract's number as the Census Bureau does, followed by any block group: 103.02-1."""
    tract = f"{int(id[5:9])}.{id[9:11]}".removesuffix(".00")
    return f"{tract}-{id[11]}" if id[11:] else tract


def _with_zip_attributes(centers: pd.DataFrame, county: str) -> pd.DataFrame:
    """Give each block group the town name and demographic shares of the ZIP area that most likely contains it."""
    county_row = regions.counties().set_index("id").loc[county]
    zips = zip_areas()[zip_areas()["county"] == county]
    numbers = centers["id"].map(_tract_number)
    if zips.empty:
        return centers.assign(name=county_row["name"] + " " + numbers, area=county_row["label"])
    miles = great_circle_miles(centers[["lat"]], centers[["lon"]], zips["lat"], zips["lon"])
    radius = np.sqrt(zips["square_miles"].fillna(0).to_numpy() / np.pi)
    nearest_zip = zips.iloc[(miles - radius).argmin(axis=1)].set_axis(centers.index)
    named = centers.assign(name=nearest_zip["town"] + " " + numbers, area=county_row["label"])
    return named.join(nearest_zip.filter(like="share_"))


def with_block_groups(study: Study, source: Source) -> tuple[Study, str]:
    """Replace the study's origins with block groups, or with tracts if there are too many block groups.

    Call this only if `why_origins_are_kept` returns "". `source` holds the centers of population for the study's
    states. The result is the new study, and a description of the change.
    """
    counties = first_study.counties_of(study)
    centers = _centers(source, counties).reset_index(drop=True)
    if missing := set(counties) - set(centers["id"].str[:5]):
        raise refusal(
            f"The Census Bureau's file has no block groups for {regions.counties_in(missing)['label'].iloc[0]}."
        )
    noun = "block group"
    if len(centers) > _MAX_BLOCK_GROUPS:
        centers = _as_tracts(centers)
        noun = "tract"
    if len(centers) > _MAX_TRACTS:
        return (
            study,
            f"Your evacuation areas were kept, because planning for {len(centers):,} census tracts would be slow.",
        )
    parts = [_with_zip_attributes(part, str(county)) for county, part in centers.groupby(centers["id"].str[:5])]
    original = _original_origins(study)
    assert original is not None
    total = study.origins["population"].sum()
    after = study.with_tables(origins=pd.concat(parts), demand=study.demand.iloc[:0])
    summary = f"The study now has {counted(len(centers), noun)}, with {people(centers['population'].sum())} residents."
    if total == original["population"].sum():
        after = starting_values.with_note(
            after, "People", "Populations are residents counted in the 2020 census, and do not include visitors."
        )
    else:
        after = with_population(after, total)
        summary += f" The populations were scaled to your total of {people(total)} residents."
    if shares := _group_shares(study):
        after = groups.with_shares(after, shares)
        after = groups.with_special_square_feet(after, groups.special_square_feet_of(study))
    return (
        after,
        f"{summary} The shares of people who are older, are in poverty or have no car come from the nearest ZIP area.",
    )
