"""A programme keeps within its money, counts the true shortfall, and is near the best of all orders."""

import itertools
import math
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from snpop_core import analysis
from snpop_core.analysis.capital_plan import deficit_by_year
from snpop_core.present.capital_plan import grant_cases
from snpop_core.solve import NewShelter, Plan
from snpop_core.study import Study, StudyError
from tests.analysis.places import at

module = import_module("snpop_core.analysis.capital_plan")
PLAN = Plan((NewShelter("dear", 200), NewShelter("hardened", 200)))


def two_towns(need=200):
    """A's school is half open in the storm, so hardening its 200 places gains 100."""
    return Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1, "unsheltered": 500, "max_miles": 20},
        origins=[at("A", 0, share_poor="0.25"), at("B", 100, share_poor="0.5")],
        shelters=[
            at("school", 1, kind="temporary", capacity=200, name="<b>School</b>"),
            at("hardened", 1, kind="candidate", capacity=200, min_capacity=200, fixed_cost=500, upgrades="school"),
            at("dear", 101, kind="candidate", capacity=200, fixed_cost=4000, capacity_cost=10),
        ],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": "A", "evacuees": 200}, {"scenario": "W", "origin": "B", "evacuees": need}],
        outages=[{"scenario": "W", "site": "school", "available": 0.5}],
    )


def random_case(seed, projects):
    """Projects whose reach overlaps, with special needs and upgrades."""
    draw = np.random.default_rng(seed)
    groups = draw.choice(["general", "general", "special"], 2 * projects)
    origins = [at(f"O{n}", draw.uniform(0, 10 * projects), group=group) for n, group in enumerate(groups)]
    shelters, outages = [], []
    for n in range(projects):
        where = draw.uniform(0, 10 * projects)
        site = at(f"C{n}", where, kind="candidate", capacity=draw.integers(100, 500), fixed_cost=draw.integers(1, 12))
        site["serves"] = draw.choice(["general", "general+special"])
        if n % 3 == 0:
            shelters.append(at(f"E{n}", where, kind="temporary", capacity=100))
            outages.append({"scenario": "W", "site": f"E{n}", "available": draw.choice([0, 0.5, 1])})
            site["upgrades"] = f"E{n}"
        shelters.append(site)
    study = Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1, "unsheltered": 500, "max_miles": 20},
        origins=origins,
        shelters=shelters,
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": row["id"], "evacuees": draw.integers(50, 250)} for row in origins],
        outages=outages,
    )
    return study, Plan(tuple(NewShelter(row["id"], row["capacity"]) for row in shelters if row["kind"] == "candidate"))


def person_years(order, costs, short, per_year):
    spent = np.cumsum([costs[site] for site in order])
    years = range(1, math.ceil(spent[-1] / per_year) + 1)
    return sum(short(frozenset(order[: (spent <= year * per_year).sum()])) for year in years)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_no_order_of_a_few_projects_is_better(seed):
    study, plan = random_case(seed, 4)

    @cache
    def short(built):
        part = Plan(tuple(site for site in plan.new_shelters if site.id in built))
        return analysis.shortfall(study, part)["short"][0]

    found = analysis.programme(study, plan, "W", 7)
    order = found["shelter"].tolist()
    assert found["short_after"].tolist() == pytest.approx([short(frozenset(order[:n])) for n in range(1, 5)])
    costs = dict(zip(order, found["cost"], strict=True))
    best = min(person_years(other, costs, short, 7) for other in itertools.permutations(order))
    assert deficit_by_year(found)[1:].sum() == pytest.approx(best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_many_is_near_the_best_of_all(seed, monkeypatch):
    study, plan = random_case(seed, 11)
    found = deficit_by_year(analysis.programme(study, plan, "W", 10))
    monkeypatch.setattr(module, "_MAX_EXACT_PROJECTS", 11)
    best = deficit_by_year(analysis.programme(study, plan, "W", 10))
    assert (found - found.min())[1:].sum() <= 1.02 * (best - best.min())[1:].sum()


@pytest.mark.slow
def test_a_hundred_projects_take_few_counts_and_never_overspend(monkeypatch):
    counts = []
    count = module._Deficit._unsheltered
    monkeypatch.setattr(module._Deficit, "_unsheltered", lambda self, built: counts.append(1) or count(self, built))
    study, plan = random_case(0, 100)
    found = analysis.programme(study, plan, "W", 60)
    assert sorted(found["shelter"]) == sorted(plan.ids)
    assert (found["cost"].cumsum() <= 60 * found["year"]).all()
    assert len(counts) < 7000


def test_a_dear_project_waits_and_an_upgrade_counts_its_gain():
    found = analysis.programme(two_towns(), PLAN, "W", 2000)
    assert found[["year", "shelter", "cost", "places", "short_after", "gained"]].to_numpy().tolist() == [
        [1, "hardened", 500, 200, 200, 100],
        [4, "dear", 6000, 200, 0, 200],
    ]
    assert deficit_by_year(found).tolist() == [300, 200, 200, 200, 0]
    assert dict(grant_cases(two_towns(), PLAN, "W", found)[1].residents)["In poverty"] == 100


def test_an_empty_plan_has_no_projects():
    assert analysis.programme(two_towns(), Plan(), "W", 1).empty


@pytest.mark.parametrize("amount", [0, -1, math.nan, math.inf, 0.01])
def test_a_bad_amount_is_refused(amount):
    with pytest.raises(StudyError, match="such as 5M"):
        analysis.programme(two_towns(), PLAN, "W", amount)


@pytest.mark.slow
def test_the_command_programmes_the_closest_plan_and_writes_sheets(snpop, tmp_path):
    two_towns(need=250).save(tmp_path / "study")
    command = ["programme", "study", "--standard", "W", "--per-year"]
    printed = snpop(*command, "2K", "--out", "p.csv", "--sheets", "p.html", "--local-share", "10%")
    assert "No plan meets the planning standard" in printed.out
    assert pd.read_csv("p.csv").to_dict("list") == {
        "year": [1, 4],
        "shelter": ["hardened", "dear"],
        "cost": [500, 6000],
        "places": [200, 200],
        "short_after": [250, 50],
    }
    sheets = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert sheets.count("<section>") == 2
    assert "<dd>$600</dd><dt>Local share, 10%" in sheets
    assert "&lt;b&gt;School" in sheets
    for bad in (["0"], ["lots"], ["-5"], ["2K", "--local-share", "0.25"], ["2K", "--local-share", "120"]):
        assert snpop(*command, *bad, status=2).err
