"""Build the bundled example studies in data/studies. Run it with: python -m scripts.build_examples

The two Gulf Coast studies are built from the test case gulf-base. The Lee County study is built from bundled data.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from snpop_core import sources
from snpop_core.analysis.standards import nominal_price
from snpop_core.geo.distance import great_circle_miles
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.unsafe_ground import site_ground
from snpop_core.paths import STUDIES
from snpop_core.sources.scenarios.landfalls import CLASS_NAMES
from snpop_core.sources.sites.placing import upgrade_shelter
from snpop_core.sources.starting_values import NEW_BUILD, RESOURCES, with_note
from snpop_core.study import Study, load, with_standard

BASE = Path(__file__).parents[1] / "tests" / "studies" / "gulf-base"
PAPER_NOTES = """This study uses the evacuation areas, storms and prices of the case in Li and Jin's paper, \
"Sheltering Planning and Management for Natural Disasters". The paper does not publish its shelter sites, so the sites \
here are real towns with randomly generated capacities and building costs. The names of the supplies are not from the \
paper."""
PLANNING_NOTES = """This study restates the paper's Gulf Coast case in real units. Every figure is an assumption, \
which you should replace with your own.
The study assumes that 15% of the people who leave home use public shelters. Temporary shelters have one fifth of \
the spaces that they have in the Gulf Coast study.
A new safe room costs $3,100 per space, and retrofitting a temporary shelter costs $450 per space. These costs are \
spread over 30 years at a 7% discount rate.
Each person needs 9 liters of water, 6 meals and a cot.
An intense storm closes the temporary shelters within 60 miles of landfall, and halves the spaces of the others within \
100 miles. A hurricane closes the temporary shelters within 30 miles. An intense storm also halves what existing \
shelters and depots within 40 miles can provide."""


def paper_case() -> Study:
    """Return the paper's case, with readable names and with a landfall position for each storm."""
    base = load(BASE)
    scenarios = base.scenarios
    origins = base.origins.set_index("name")
    category, landfall = (scenarios["name"].str.split(" at ", n=1).str[part] for part in (0, 1))
    scenarios = scenarios.assign(name=category.map(CLASS_NAMES) + " at " + landfall)
    return base.with_settings(name="Gulf Coast", notes=PAPER_NOTES, illustrative=True).with_tables(
        scenarios=scenarios.assign(
            category=category, lat=landfall.map(origins["lat"]), lon=landfall.map(origins["lon"])
        ),
        resources=base.resources.assign(name=["Water", "Food", "Cots", "Blankets", "First aid"], unit="kits"),
    )


def over_a_lifetime(paper: Study) -> Study:
    """Convert the paper's building costs, which are one storm's share, to the up-front costs that give that share."""
    life = 30
    rate = 0.07
    shelters = paper.shelters
    share = rate / (1 - (1 + rate) ** -life)
    shelters = shelters.assign(
        fixed_cost=(shelters["fixed_cost"] / share).round(2), capacity_cost=(shelters["capacity_cost"] / share).round(6)
    )
    note = (
        " Building costs are shown as up-front amounts. "
        f"Spread over {life} years at a {rate:.0%} discount rate, they equal the paper's costs per storm."
    )
    return paper.with_table("shelters", shelters).with_settings(
        lifetime_years=life, discount_rate=rate, notes=paper.settings.notes + note
    )


def outages(study: Study) -> pd.DataFrame:
    """Return the planning case's outages, which depend on each storm's class and a site's distance from landfall."""
    sites = pd.concat([study.shelters, study.depots.assign(kind="depot")])
    rows = []
    for storm in study.scenarios.itertuples():
        miles = great_circle_miles(storm.lat, storm.lon, sites["lat"], sites["lon"])
        temporary = sites["kind"] == "temporary"
        sturdy = sites["kind"].isin(["existing", "depot"])
        closed = temporary & (miles < {"storm": 0, "hurricane": 30, "intense": 60}[storm.category])
        halved = (storm.category == "intense") & ((temporary & (miles < 100)) | (sturdy & (miles < 40)))
        available = np.select([closed, halved], [0, 0.5], 1)
        rows.append(pd.DataFrame({"scenario": storm.id, "site": sites["id"], "available": available})[available < 1])
    return pd.concat(rows)


def planning_case(paper: Study) -> Study:
    """Return the paper's case in real units, with retrofits, storm damage, a budget and a trip limit."""
    shelters = paper.shelters
    temporary, candidate = shelters["kind"] == "temporary", shelters["kind"] == "candidate"
    shelters.loc[temporary, "capacity"] = (shelters["capacity"] / 5).round(-1)
    shelters.loc[candidate, ["capacity", "min_capacity", "capacity_cost"]] = 3000, 500, 3100
    shelters.loc[candidate, "fixed_cost"] = (shelters["fixed_cost"] * 10).round(-3)
    coastal = shelters[temporary & (shelters["lat"] < 30.75)].reset_index(drop=True)
    upgrades = coastal.assign(
        id=[f"U{n + 1}" for n in coastal.index],
        name=coastal["name"] + " retrofit",
        upgrades=coastal["id"],
        **{
            "kind": "candidate",
            "cost_per_evacuee": 0,
            "fixed_cost": 150_000,
            "capacity_cost": 450,
            "min_capacity": 1000,
        },
    )
    resources = RESOURCES
    provided = pd.concat(
        [shelters[shelters["kind"] == "existing"].eval("people = capacity / 4"), paper.depots.assign(people=3000)]
    )
    stock = provided[["id", "people"]].merge(resources[["id", "per_evacuee"]], how="cross")
    amounts = {
        "site": stock["id_x"],
        "resource": stock["id_y"],
        "amount": (stock["people"] * stock["per_evacuee"]).round(-1),
    }
    rules = {"unsheltered": 4000, "circuity": 1.25, "max_miles": 120, "budget": 15e6, "risk_weight": 0.25}
    economics = {"disasters_per_year": 1.0, "lifetime_years": 30, "discount_rate": 0.07}
    return paper.with_settings(name="Gulf Coast planning", notes=PLANNING_NOTES, **rules, **economics).with_tables(
        shelters=pd.concat([shelters, upgrades]),
        demand=paper.demand.assign(evacuees=(paper.demand["evacuees"] * 0.15).round()),
        resources=resources,
        stock=pd.DataFrame(amounts),
        outages=outages(paper),
    )


def _random_points_near(homes: pd.DataFrame, draw: np.random.Generator) -> pd.DataFrame:
    """Return a random point on land near each area, with its town and the weakest category that floods it."""
    lat, lon = (homes[axis].to_numpy() + draw.normal(0, 0.012, len(homes)) for axis in ("lat", "lon"))
    spots = pd.DataFrame({"lat": lat.round(4), "lon": lon.round(4), "town": homes["name"].str[:-6].to_numpy()})
    found = site_ground(spots, None)
    highest = (found["unsafe_from"] >= 5) & (found["miles"] >= 9)
    spots["floods_from"] = found["unsafe_from"].mask(highest, NEVER).astype(str).replace(str(NEVER), "never")
    return spots[~found["water"]].reset_index(drop=True)


def _invented_sites(origins: pd.DataFrame) -> pd.DataFrame:
    """Return invented shelters and candidate sites. Most shelters, and all candidates, are on the highest ground."""
    draw = np.random.default_rng(3)
    floods_from = site_ground(origins, None)["unsafe_from"]
    high = origins[floods_from >= 5]
    low = origins[floods_from.between(2, 4) & (origins["population"] > 25_000)]
    schools = _random_points_near(pd.concat([high, high, high[high["population"] > 15_000], low]), draw)
    number = schools.groupby("town").cumcount() + 1
    is_rated = schools.index % 3 == 0
    shelters = schools.assign(
        id=[f"S{row + 1}" for row in schools.index],
        name=schools["town"] + np.where(is_rated, " Community Center ", " School ") + number.astype(str),
        kind=np.where(is_rated, "existing", "temporary"),
        capacity=draw.integers(12, 27, len(schools)) * 100,
        address=[f"{100 * (row + 1)} Example Road, {town}" for row, town in schools["town"].items()],
        serves=np.where(schools.index % 5 == 1, "general+pets", "general"),
    )
    shelters.loc[0, ["name", "capacity", "serves"]] = f"{schools['town'][0]} Medical Shelter", 800, "special"

    plots = (
        _random_points_near(pd.concat([high, high]), draw).query("floods_from in ['5', 'never']").reset_index(drop=True)
    )
    new = plots.assign(
        id=[f"C{row + 1}" for row in plots.index],
        name=plots["town"] + " site " + (plots.groupby("town").cumcount() + 1).astype(str),
        kind="candidate",
        **NEW_BUILD,
    )
    new["fixed_cost"] = draw.integers(35, 80, len(new)) * 10_000
    new["capacity_cost"] = draw.integers(56, 69, len(new)) * 50
    return pd.concat([shelters, new]).drop(columns="town")


def county_case() -> Study:
    """Return the Lee County study. Its population and storms are real, and its shelters and sites are invented."""
    study = sources.new_study("Lee County", sources.zip_origins(["Lee, FL"])).with_settings(format=3)
    study = study.with_table("shelters", _invented_sites(study.origins))
    for school in study.shelters.query("kind == 'temporary' and floods_from in ['4', '5', 'never']").itertuples():
        placed = upgrade_shelter(study, school.id)
        study = placed.study.with_values("shelters", placed.id, min_capacity=school.capacity)
    study = sources.with_supplies(sources.with_groups(study))
    stock = [
        {"site": "D1", "resource": id, "amount": 40_000 * need}
        for id, need in RESOURCES[["id", "per_evacuee"]].to_numpy()
    ]
    study = study.with_tables(
        depots=[{"id": "D1", "name": "County warehouse", "lat": 26.55, "lon": -81.74}], stock=stock
    )
    study = sources.design_storms(sources.history_storms(study, sources.read_tracks(), since=2004))
    study = with_note(
        study,
        "Shelters",
        "The shelters are randomly generated, with invented names and addresses. Their surge ratings are estimated.",
    )
    return with_standard(study, "CAT3").with_settings(illustrative=True, unsheltered=nominal_price(study))


if __name__ == "__main__":
    county_case().save(STUDIES / "lee-county")
    over_a_lifetime(paper_case()).save(STUDIES / "gulf-coast")
    planning_case(paper_case()).save(STUDIES / "gulf-coast-planning")
