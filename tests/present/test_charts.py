from html import unescape

import pytest

from snpop_core.present.charts import bounds_chart, gap_chart, plain, scenario_ranking
from snpop_core.solve import Progress, solve
from tests.dashboard.sample import ODD, small_study

HISTORY = [Progress(1, 0.1, 0.0, None), Progress(2, 0.3, 50.0, 200.0), Progress(3, 0.4, 100.0, 100.0)]


def test_storms_are_ranked_and_the_chosen_one_stands_out():
    solution = solve(small_study().with_probability("S", 0.6, rescale=True))
    costs, chances = scenario_ranking(solution, "S").data
    assert list(costs.customdata) == ["B", "S"]
    assert list(costs.y) == pytest.approx([100, 40])
    assert list(chances.y) == pytest.approx([0.4, 0.6])
    assert costs.marker.color[0] != costs.marker.color[1]
    assert list(scenario_ranking(solution, by="probability").data[0].customdata) == ["S", "B"]


def test_names_are_not_read_as_tags_or_formulas():
    assert unescape(plain(ODD)) == ODD
    figure = scenario_ranking(solve(small_study(storm=ODD)))
    for text in (figure.layout.xaxis.ticktext[0], figure.data[0].hovertext[0]):
        assert "$" not in text
        assert "<b>y" not in text


def test_bounds_are_drawn_for_each_run_on_either_axis():
    upper, lower, *others = bounds_chart({"ours": HISTORY, "paper": HISTORY[:1]}, "seconds").data
    assert (upper.x, upper.y, lower.y) == ((0.1, 0.3, 0.4), (None, 200, 100), (0, 50, 100))
    assert len(others) == 2
    assert bounds_chart({"ours": HISTORY}, "iteration").data[0].x == (1, 2, 3)


@pytest.mark.parametrize(
    "history", [[Progress(1, 0.1, 100.0, 100.0)], [Progress(1, 0.1, 0.0, 101.0), Progress(2, 0.2, 100.0, 100.0)]]
)
def test_a_warm_solve_shows_both_bounds_at_whole_iterations(history):
    figure = bounds_chart({"ours": history}, "iteration")
    upper, lower = figure.data
    low, high = figure.layout.yaxis.range
    assert all(low < bound < high for bound in upper.y + lower.y)
    assert lower.marker.symbol == "circle-open" and lower.marker.size > upper.marker.size
    assert figure.layout.xaxis.dtick == gap_chart({"ours": history}, "iteration").layout.xaxis.dtick == 1


def test_a_closed_gap_stays_on_the_logarithmic_axis():
    assert gap_chart({"ours": HISTORY}, "iteration").data[0].y == (None, 0.75, 1e-6)


def test_a_run_with_no_iteration_yet_draws_empty_lines():
    assert [trace.y for trace in bounds_chart({"ours": []}, "seconds").data] == [(), ()]
