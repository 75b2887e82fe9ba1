"""The Census Bureau's block groups, in place of the ZIP areas or counties with which a study began."""

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.zips import zip_areas, zip_origins
from snpop_core.hazard.surge.unsafe_ground import ZONE
from snpop_core.memo import kept_on_owner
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

_MOST_BLOCK_GROUPS = 700  # beyond these a solve is slow, and tracts stand in
_MOST_TRACTS = 1200
_CODES = {"STATEFP": 2, "COUNTYFP": 3, "TRACTCE": 6, "BLKGRPCE": 1}
_ROUNDING = 2  # people, by which scaling and splitting may move an origin


def _typed_part(origins: pd.DataFrame) -> pd.DataFrame:
    """By id, the columns that hold something and that no rule fills."""
    table = origins.drop(columns=[ZONE, "group", derived.SHARE_OF_PLACE], errors="ignore").set_index("id").sort_index()
    return table.loc[:, table.ne("").any()].sort_index(axis=1)


def _group_shares(study: Study) -> dict[str, float]:
    if not has_groups(study):
        return {}
    return derived.usual_shares(derived.with_shares_written(study.origins.set_index("id")))


@kept_on_owner(1)
def _bundled(study: Study) -> pd.DataFrame | None:
    """The bundled origins that it began with; None where more has changed than their total and their groups."""
    bare = starting_values.new_study("Bare", study.origins[["id", "lat", "lon"]])  # with no storms to work out again
    whole = bare.with_settings(format=max(study.settings.format, 2)).with_table("origins", study.origins)
    whole = groups.with_shares(whole, dict.fromkeys(_group_shares(study), 0))
    places = _typed_part(whole.origins)
    total = places["population"].sum()
    for origins_of in (zip_origins, regions.county_origins):
        began = _typed_part(starting_values.new_study("Bundled", origins_of(first_study.counties_of(study))).origins)
        if not (total > 0 and places.drop(columns="population").equals(began.drop(columns="population"))):
            continue
        scaled = began["population"] * total / began["population"].sum()
        now = _typed_part(study.origins)["population"]
        split = _typed_part(groups.with_shares(whole, _group_shares(study)).origins)["population"].reindex(now.index)
        is_scaled = np.allclose(places["population"], scaled, rtol=1e-3, atol=_ROUNDING)
        if is_scaled and np.allclose(now, split, rtol=1e-2, atol=_ROUNDING):
            return began
    return None


def why_kept(study: Study) -> str:
    """Why its origins must stay; nothing where block groups would lose nothing."""
    demand = study.demand
    if SET_BY_YOU in demand or not demand["scenario"].isin(generated_storms(study)).all():
        return "Your origins stay, since you gave evacuees for them."
    if study.distances["from"].isin(study.origins["id"]).any():
        return "Your origins stay, since you gave distances from them."
    apart = study.origins[groups_of(study) != GENERAL]
    is_reweighed = apart["priority"].ne(1).any()
    if is_reweighed or SET_BY_YOU in study.origins or _bundled(study) is None:
        return "Your origins stay, since they hold figures of your own."
    return ""


def _centers(source: Source, counties: list[str]) -> pd.DataFrame:
    id = pd.Series("", source.cells.index, str)
    for header, digits in _CODES.items():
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
    weighed = centers[["lat", "lon"]].mul(centers["population"], axis=0).assign(population=centers["population"])
    sums = weighed.groupby(centers["id"].str[:11]).sum()
    return sums.assign(**{axis: (sums[axis] / sums["population"]).round(6) for axis in ("lat", "lon")}).reset_index()


def _number(id: str) -> str:
    """As the Census Bureau writes a tract, and then its block group: 103.02-1."""
    tract = f"{int(id[5:9])}.{id[9:11]}".removesuffix(".00")
    return f"{tract}-{id[11]}" if id[11:] else tract


def _described(centers: pd.DataFrame, county: str) -> pd.DataFrame:
    """With the town and the shares of the ZIP area that each most likely lies in."""
    about = regions.counties().set_index("id").loc[county]
    zips = zip_areas()[zip_areas()["county"] == county]
    numbers = centers["id"].map(_number)
    if zips.empty:
        return centers.assign(name=about["name"] + " " + numbers, area=about["label"])
    miles = great_circle_miles(centers[["lat"]], centers[["lon"]], zips["lat"], zips["lon"])
    radius = np.sqrt(zips["square_miles"].fillna(0).to_numpy() / np.pi)
    own = zips.iloc[(miles - radius).argmin(axis=1)].set_axis(centers.index)
    return centers.assign(name=own["town"] + " " + numbers, area=about["label"]).join(own.filter(like="share_"))


def with_block_groups(study: Study, source: Source) -> tuple[Study, str]:
    """For a study of which `why_kept` says nothing. `source` has its states' centres of population."""
    counties = first_study.counties_of(study)
    centers = _centers(source, counties).reset_index(drop=True)
    if missing := set(counties) - set(centers["id"].str[:5]):
        raise refusal(f"It has no block groups for {regions.counties_in(missing)['label'].iloc[0]}.")
    noun = "block group"
    if len(centers) > _MOST_BLOCK_GROUPS:
        centers = _as_tracts(centers)
        noun = "tract"
    if len(centers) > _MOST_TRACTS:
        return study, f"Your origins stay: {len(centers):,} tracts would be slow to plan for."
    parts = [_described(part, str(county)) for county, part in centers.groupby(centers["id"].str[:5])]
    began = _bundled(study)
    assert began is not None
    total = study.origins["population"].sum()
    after = study.with_tables(origins=pd.concat(parts), demand=study.demand.iloc[:0])
    said = f"{counted(len(centers), noun)}, with {people(centers['population'].sum())} residents."
    if total == began["population"].sum():
        after = starting_values.noted(after, "People", "the Census Bureau's residents of 2020, without visitors.")
    else:
        after = with_population(after, total)
        said += f" They are scaled to your total, {people(total)}."
    if shares := _group_shares(study):
        after = groups.with_shares(after, shares)
        after = groups.with_special_square_feet(after, groups.special_square_feet_of(study))
    return after, f"{said} Shares of older, poor and carless people are those of the nearest ZIP area."
