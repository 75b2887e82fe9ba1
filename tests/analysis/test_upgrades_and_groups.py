"""How upgrades and groups show in the answers."""

import pytest

from snpop_core import analysis, sources
from snpop_core.analysis.flows.selection import FlowFilter
from snpop_core.export.orders import orders_bytes
from snpop_core.present.findings import findings_of
from snpop_core.present.maps.storm import scenario_map
from snpop_core.solve import NewShelter, Plan, evaluate
from snpop_core.study import example


@pytest.mark.slow
def test_an_upgrade_that_drops_a_group_is_pointed_out(town):
    study = town.with_values("shelters", "school", serves="general+special")
    study = study.with_values("shelters", "harden", serves="general")
    plan = Plan((NewShelter("harden", 90, {}),))
    assert "no longer serves “special”" in " ".join(map(str, findings_of(evaluate(study, plan))))
    assert "no longer" not in " ".join(map(str, findings_of(evaluate(study, Plan()))))
    assert b"three times the usual floor area" in orders_bytes(analysis.operate(study, "big"))


def test_a_picked_school_shows_the_flows_to_its_upgrade(town):
    solution = evaluate(town, Plan((NewShelter("harden", 90, {}),)))
    lines = scenario_map(solution, "small", FlowFilter(site=("shelters", "school"))).rows("evacuees")
    assert lines and lines == scenario_map(solution, "small", FlowFilter(site=("shelters", "harden"))).rows("evacuees")


def test_groups_keep_everyone_and_can_be_set_again():
    study = example("gulf-coast")
    once = sources.with_groups(study, special=0.1, pets=0.2)
    twice = sources.with_groups(once, special=0.02, pets=0)
    for grouped, share in ((once, 0.1), (twice, 0.02)):
        people = (
            grouped.demand["evacuees"]
            .groupby(grouped.demand["origin"].map(grouped.origins.set_index("id")["group"]))
            .sum()
        )
        assert people.sum() == pytest.approx(study.demand["evacuees"].sum())
        assert people["special"] / people.sum() == pytest.approx(share, abs=0.002)
