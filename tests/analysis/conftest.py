import pytest

from snpop_core.study import Study
from tests.analysis.places import at


@pytest.fixture
def town():
    """150 people, 20 with special needs. The big storm halves the school, which can be hardened."""
    return Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1, "unsheltered": 500},
        origins=[at("A", 0, area="North"), at("B", 10, area="South"), at("As", 0, area="North", group="special")],
        shelters=[
            at("school", 1, kind="temporary", capacity=100, name="<b>School</b>", address="1 Elm St"),
            at("hall", 9, kind="existing", capacity=30),
            at("harden", 1, kind="candidate", capacity=90, min_capacity=90, fixed_cost=1000, upgrades="school"),
            at("new", 5, kind="candidate", capacity=200, fixed_cost=5000, capacity_cost=100, serves="general+special"),
        ],
        scenarios=[
            {"id": "small", "probability": 1, "category": "storm"},
            {"id": "big", "probability": 0, "category": "intense"},
        ],
        demand=[
            {"scenario": storm, "origin": origin, "evacuees": people}
            for storm, counts in {"small": (60, 25, 0), "big": (80, 50, 20)}.items()
            for origin, people in zip(("A", "B", "As"), counts, strict=True)
        ],
        outages=[{"scenario": "big", "site": "school", "available": 0.5}],
    )
