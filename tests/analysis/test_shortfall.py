"""The shortfall: who has no place."""

from snpop_core import analysis
from snpop_core.analysis.shortfall import net_spaces
from snpop_core.present.headline import headline
from snpop_core.present.plans import build_rows
from snpop_core.solve import NewShelter, Plan, evaluate


def test_the_shortfall_counts_what_survives_and_who_may_use_it(town):
    plan = Plan((NewShelter("harden", 90, {}),))
    table = analysis.shortfall(town, plan).query("scenario == 'big'").set_index(["area", "group"])
    figures = table[["need", "places_today", "short_today", "places", "short"]]
    assert figures.loc["All", "All"].tolist() == [150, 80, 70, 120, 30]
    assert figures.loc["All", "special"].tolist() == [20, 0, 20, 0, 20]
    assert figures.loc[[("North", "All"), ("South", "All")], "short"].sum() == 30
    assert net_spaces(town, plan) == -10
    assert "It retrofits 1 shelter for $1,000" in headline(evaluate(town, plan))
    assert build_rows(town, plan) == [(1, "<b>School</b>", "retrofit, replaces 100 spaces", 90, 1000)]


def test_a_group_with_room_of_its_own_is_not_counted_short(town):
    study = town.with_values("shelters", "hall", serves="general+special")
    short = analysis.shortfall(study).query("scenario == 'big' and area == 'All'").set_index("group")["short"]
    assert short.to_dict() == {"All": 70, "general": 70, "special": 0}
