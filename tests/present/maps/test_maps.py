import json

import pytest

from snpop_core.analysis.flows.selection import AVERAGE, FlowFilter, flows_of
from snpop_core.geo.towns import nearest_town
from snpop_core.present.headline import shelters_in_use, storm_headline
from snpop_core.present.maps.curves import curves
from snpop_core.present.maps.flowlines import bundled, evacuee_lines, located
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.plans import build_rows
from snpop_core.solve import solve
from snpop_core.study import load
from snpop_core.words import money, percent
from tests.solve.reference import random_study


@pytest.fixture(scope="module")
def solution(studies):
    return solve(load(studies / "gulf-rules"))


@pytest.mark.slow
def test_every_site_is_drawn_once_and_apart(solution):
    view = plan_map(solution.study, solution.plan)
    rows = [row for group in view.groups for row in group.rows if row["table"] == "shelters"]
    assert sorted(row["id"] for row in rows) == sorted(solution.study.shelters["id"])
    assert {row["id"] for row in view.rows("new")} == set(solution.plan.ids)
    assert len({(*row["position"], *row["offset"]) for row in rows}) == len(rows)


def test_a_storm_shows_its_flows_and_outages(solution):
    view, flows = scenario_map(solution, "W45"), solution.evacuee_flows("W45")
    assert len(view.rows("evacuees")) == len(flows)
    assert view.rows("closed-by-storm")
    assert view.rows("unsheltered")
    alone = scenario_map(solution, "W45", FlowFilter(site=("origins", "O17")))
    assert len(alone.rows("evacuees")) == (flows["origin"] == "O17").sum() > 0
    assert not alone.rows("supplies")


@pytest.mark.parametrize("seed", range(12))
def test_any_study_can_be_drawn(seed):
    solution = solve(random_study(seed).with_settings(unsheltered=500, budget=None, max_new_shelters=None))
    for view in (
        plan_map(solution.study, solution.plan),
        scenario_map(solution, "W0"),
        scenario_map(solution, AVERAGE),
    ):
        assert json.loads(view.to_json())["groups"]


def test_chosen_sites_are_numbered_as_they_are_listed(solution):
    listed = [site.name for site in build_rows(solution.study, solution.plan)]
    for view in (plan_map(solution.study, solution.plan), scenario_map(solution, "W45")):
        assert {row["number"]: row["label"] for row in view.rows("new")} == dict(enumerate(listed, 1))


def test_a_line_of_one_width_carries_as_many_in_every_storm(solution):
    storms = solution.study.scenarios["id"][::8]
    lines = sorted(
        (row["volume"], row["width"]) for id in storms for row in scenario_map(solution, id).rows("evacuees")
    )
    widths = [width for _, width in lines]
    assert widths == sorted(widths)
    assert widths[-1] > 4 * widths[0]


@pytest.mark.parametrize("scenario", ["W45", AVERAGE])
def test_a_filter_picks_the_lines_and_changes_none_of_them(solution, scenario):
    whole = scenario_map(solution, scenario)
    trips = flows_of(solution, scenario).evacuees
    assert sum(row["volume"] for row in whole.rows("evacuees")) == pytest.approx(trips["evacuees"].sum())
    largest = whole.rows("evacuees")[-1]
    assert largest["volume"] == max(row["volume"] for row in whole.rows("evacuees"))
    narrow = FlowFilter(site=("origins", trips["origin"][0]), least_miles=trips["miles"][0] - 1, smallest=5)
    view = scenario_map(solution, scenario, narrow)
    drawn = {tuple(row["id"].split("\t")): row["volume"] for row in view.rows("evacuees")}
    assert drawn == flows_of(solution, scenario, narrow).evacuees.set_index(["origin", "shelter"])["evacuees"].to_dict()
    assert view.width_keys[0] == whole.width_keys[0]
    if scenario != AVERAGE:
        assert all(row in whole.rows("evacuees") for row in view.rows("evacuees"))


def test_the_key_measures_the_lines_of_one_resource(solution):
    one = FlowFilter(resource=flows_of(solution, "W45").shipments["resource"][0])
    view = scenario_map(solution, "W45", one)
    width, amount = view.width_keys[1].samples[-1]
    most = flows_of(solution, "W45", one).shipments["amount"].max()
    assert view.rows("supplies")[-1]["width"] == pytest.approx(width * most / int(amount.replace(",", "")), abs=0.15)


def test_a_selected_flow_is_highlighted(solution):
    line = scenario_map(solution, "W45").rows("evacuees")[3]
    flow = tuple(line["id"].split("\t"))
    assert scenario_map(solution, "W45", flow=flow).rows("selected-flow") == [line]
    assert not scenario_map(solution, "W45", FlowFilter(least_miles=9999), flow=flow).rows("selected-flow")


def test_a_curve_joins_its_ends_the_short_way_and_points_forward():
    [curve] = curves([179.5, 10, -179.5, 10], [3])
    assert (curve["path"][0], curve["path"][-1]) == ([179.5, 10], [180.5, 10])
    assert curve["middle"][1] < 10
    assert abs(curve["angle"]) < 20


def test_the_headline_counts_the_shelters_that_the_panel_lists(solution):
    used = shelters_in_use(solution, "W45")
    assert used["evacuees"].sum() == pytest.approx(solution.evacuee_flows("W45")["evacuees"].sum())
    assert f"go to {len(used)} shelters" in storm_headline(solution, "W45")[0]


def test_words():
    assert list(map(money, [11_107_893.8, 999_999, 640_400, 9500, 4.2, 0, -2e9])) == [
        "$11.1M",
        "$1.00M",
        "$640K",
        "$9,500",
        "$4.20",
        "$0",
        "−$2.00B",
    ]
    assert list(map(percent, [0.45, 0.032, 0.00012, 0, 0.05])) == ["45%", "3.2%", "0.012%", "0%", "5%"]


def test_nearest_town():
    assert (nearest_town(30.69, -88.04), nearest_town(25, -90)) == ("Mobile", "")


def test_bundling_keeps_the_volume_and_says_so(solution):
    flows = located(solution.study, solution.evacuee_flows("W45").rename(columns={"evacuees": "volume"}), "origin")
    lines, merged = bundled(flows.assign(group="general"), 12)
    assert len(lines) <= 12 < merged
    assert (lines["volume"].sum(), lines["count"].sum()) == (pytest.approx(flows["volume"].sum()), len(flows))
    assert (
        f"{merged} small evacuee flows are bundled" in evacuee_lines(solution, flows_of(solution, "W45"), 12).notes[0]
    )
