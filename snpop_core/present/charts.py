"""Draw the Plotly charts, in one style for screens and exports."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go

from snpop_core.present.headline import headline
from snpop_core.present.maps.style import INK
from snpop_core.present.storms import hidden_placeholder
from snpop_core.solve import Progress, Solution
from snpop_core.words import money, people, percent

Axis = Literal["iteration", "seconds"]
Runs = Mapping[str, Sequence[Progress]]

_GRID_COLOR = "#e6ebf0"
_MUTED_COLOR = "#9db4c8"
_SERIES_COLORS = ("#0b6aa8", "#d55e00", "#009e73", "#cc79a7")
_FONT = '"Source Sans", "Source Sans Pro", system-ui, sans-serif'
_AXIS_TITLES = {"iteration": "Iteration", "seconds": "Time (seconds)"}
_MIN_PLOTTED_GAP = 1e-6  # where a gap of 0 is drawn on the logarithmic axis
_MAX_STORMS_NAMED = 60  # with more storms than this, the axis shows ranks instead of names


def plain(text: str) -> str:
    """Escape text so that Plotly shows it literally, rather than as tags, a formula or a template."""
    return escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def _budget_line(budgets: list[Any], values: list[Any], is_marked: list[bool], **hover: Any) -> go.Scatter:
    """Return a line of values against budgets, with the marked points in a second color."""
    return go.Scatter(
        x=budgets,
        y=values,
        mode="lines+markers",
        line={"color": _SERIES_COLORS[0]},
        marker={"size": 12, "color": [_SERIES_COLORS[1] if marked else _SERIES_COLORS[0] for marked in is_marked]},
        unselected={"marker": {"opacity": 1}},
        **hover,
    )


def styled_figure(traces: list[Any], height: int, **layout: Any) -> go.Figure:
    """Return a figure with the shared fonts, colors and margins. `layout` overrides them."""
    for name in [name for name in layout if name.startswith(("xaxis", "yaxis"))]:
        layout[name] = {"gridcolor": _GRID_COLOR, "zeroline": False, "automargin": True, **layout[name]}
    look = {
        "template": "none",
        "height": height,
        "font": {"family": _FONT, "size": 13, "color": INK},
        "margin": {"l": 10, "r": 15, "t": 18, "b": 10},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hoverlabel": {"bgcolor": "white", "font": {"family": _FONT, "color": INK}},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    }
    return go.Figure(traces, look | layout)


def captioned(figure: go.Figure, caption: str) -> go.Figure:
    """Add a small caption in the figure's corner, so that a saved picture includes it."""
    position = {"xref": "container", "yref": "container", "x": 0.99, "y": 0, "xanchor": "right", "yanchor": "bottom"}
    title = {"text": plain(caption), "font": {"size": 10, "color": "#8794a1"}, "pad": {"b": 3}, "automargin": True}
    return figure.update_layout(title=title | position)


def scenario_ranking(
    solution: Solution, selected: str | None = None, *, by: str = "cost", height: int = 540
) -> go.Figure:
    """Chart each storm's response cost above its probability.

    Storms are ranked `by` "cost", "probability" or "expected", which is the product of the two. Each bar's custom data
    is its scenario id.
    """
    storms = solution.scenario_results().eval("expected = cost * probability")
    storms = storms[~storms["scenario"].isin(hidden_placeholder(solution.study))]
    storms = storms.sort_values(by, ascending=False, kind="stable")
    ranks = list(range(1, len(storms) + 1))
    shared = {
        "x": ranks,
        "customdata": storms["scenario"].tolist(),
        "hoverinfo": "text",
        "hovertext": [
            f"<b>{plain(storm.name)}</b>"
            f"<br>{plain(money(storm.cost))}, probability {percent(storm.probability)}"
            f"<br>{people(storm.evacuees)} evacuees"
            for storm in storms.itertuples()
        ],
        "unselected": {"marker": {"opacity": 1}},
    }
    bars = [
        go.Bar(
            y=storms[column].tolist(),
            yaxis=axis,
            marker_color=[_SERIES_COLORS[1] if id == selected else color for id in storms["scenario"]],
            **shared,
        )
        for column, axis, color in (("cost", "y2", _SERIES_COLORS[0]), ("probability", "y", _MUTED_COLOR))
    ]
    names = [plain(name if len(name) <= 32 else name[:31] + "…") for name in storms["name"]]
    ticks: dict[str, Any] = {"title": "Storms, from highest to lowest"}
    if len(storms) <= _MAX_STORMS_NAMED:
        ticks = {"tickvals": ranks, "ticktext": names, "tickangle": -55, "tickfont": {"size": 11}}
    return styled_figure(
        bars,
        height,
        showlegend=False,
        xaxis={"showgrid": False, "fixedrange": True, **ticks},
        yaxis={"domain": [0, 0.3], "title": "Share of storms", "tickformat": ".2~%", "fixedrange": True},
        yaxis2={"domain": [0.36, 1], "title": "Response cost", "tickformat": "$~s", "fixedrange": True},
    )


def bounds_chart(runs: Runs, axis: Axis, *, height: int = 260) -> go.Figure:
    """Chart the cost of each run's best plan and its proven lower bound as they converge.

    The lower bound's markers are rings, so that both bounds are visible where they meet.
    """
    traces = [
        _step_line(history, axis, [getattr(step, bound) for step in history], index, name, dash)
        for index, (name, history) in enumerate(runs.items())
        for bound, dash in (("upper_bound", "solid"), ("lower_bound", "dot"))
    ]
    cost = {"title": "Expected cost per storm", "tickformat": "$.4~s", "range": _cost_range(runs)}
    return styled_figure(traces, height, xaxis=_progress_axis(runs, axis), yaxis=cost, showlegend=True)


def _cost_range(runs: Runs) -> list[float] | None:
    """Return an axis range that shows how the bounds meet, and is wide enough for its tick labels to differ."""
    steps = [step for history in runs.values() for step in history]
    uppers = [step.upper_bound for step in steps if step.upper_bound]
    if not uppers:
        return None
    # Every solve starts from a bound of 0. Showing it would flatten a run that has other bounds to draw a line with.
    lowers = [step.lower_bound for step in steps if step.lower_bound > 0]
    if len(lowers) < 2:
        lowers = [step.lower_bound for step in steps]
    low = min(lowers + uppers)
    high = min(max(uppers), 3 * min(uppers))  # early plans can cost so much that they flatten the rest
    margin = max(0.1 * (high - low), 0.002 * high)
    return [low - margin, high + margin]


def gap_chart(runs: Runs, axis: Axis, *, height: int = 260) -> go.Figure:
    """Chart each run's relative optimality gap on a logarithmic scale."""
    traces = []
    for index, (name, history) in enumerate(runs.items()):
        gaps = [None if step.gap is None else max(step.gap, _MIN_PLOTTED_GAP) for step in history]
        traces.append(_step_line(history, axis, gaps, index, name, "solid"))
    scale = {
        "title": "Optimality gap",
        "type": "log",
        "range": [-6.5, 0.5],
        "tickvals": [1, 1e-2, 1e-4, _MIN_PLOTTED_GAP],
        "ticktext": ["100%", "1%", "0.01%", "≤ 0.0001%"],
        "hoverformat": ".3~%",
    }
    return styled_figure(traces, height, xaxis=_progress_axis(runs, axis), yaxis=scale, showlegend=False)


def _progress_axis(runs: Runs, axis: Axis) -> dict[str, Any]:
    """Return the horizontal axis of a convergence chart, in iterations or seconds."""
    title = {"text": _AXIS_TITLES[axis], "standoff": 6}
    if axis == "seconds":
        return {"title": title, "rangemode": "tozero"}
    last = max([1, *map(len, runs.values())])
    ticks = {"dtick": 1} if last <= 10 else {"nticks": 8}
    return {"title": title, "range": [0.5, last * 1.02 + 0.5], "tickformat": ",d", **ticks}


def _step_line(
    history: Sequence[Progress], axis: Axis, values: list[float | None], index: int, name: str, dash: str
) -> go.Scatter:
    """Return one run's values as a stepped line. `index` chooses the color."""
    return go.Scatter(
        x=[getattr(step, axis) for step in history],
        y=values,
        name=plain(name),
        showlegend=dash == "solid",
        mode="lines+markers" if len(history) < 15 else "lines",
        marker={"size": 6} if dash == "solid" else {"size": 13, "symbol": "circle-open", "line": {"width": 1.5}},
        line={"color": _SERIES_COLORS[index % len(_SERIES_COLORS)], "dash": dash, "shape": "hv", "width": 2},
    )


def exceedance_chart(curves: Mapping[str, pd.DataFrame], *, height: int = 330) -> go.Figure:
    """Chart the chance that a storm costs at least a given amount, with a line for each table from `exceedance`."""
    traces = [
        go.Scatter(
            x=curve["cost"].tolist(),
            y=curve["chance"].tolist(),
            name=plain(name),
            text=[plain(storm) for storm in curve["name"]],
            hovertemplate="%{text}<br>%{y:.1%} of storms cost %{x:$.3~s} or more<extra></extra>",
            mode="lines" if len(curve) > 1 else "markers",
            line={"shape": "hv", "color": color, "width": 2},
        )
        for (name, curve), color in zip(curves.items(), _SERIES_COLORS, strict=False)
    ]
    chance = {"title": "Chance of this cost or more", "tickformat": ".2~%", "type": "log", "dtick": "D2"}
    return styled_figure(
        traces, height, xaxis={"title": "Cost of a storm", "tickformat": "$~s"}, yaxis=chance, showlegend=True
    )


def budget_chart(solutions: Sequence[Solution], selected: int | None = None, *, height: int = 300) -> go.Figure:
    """Chart the expected cost per storm against the budget. Each point's custom data is its index in `solutions`."""
    points = [(number, solution) for number, solution in enumerate(solutions) if solution.plan is not None]
    line = _budget_line(
        [solution.study.settings.budget for _, solution in points],
        [solution.objective for _, solution in points],
        [number == selected for number, _ in points],
        customdata=[number for number, _ in points],
        hovertext=[plain(headline(solution)) for _, solution in points],
        hoverinfo="text",
    )
    return styled_figure(
        [line],
        height,
        xaxis={"title": "Budget", "tickformat": "$~s"},
        yaxis={"title": "Expected cost per storm", "tickformat": "$.4~s"},
    )


def shelter_use_chart(counts: pd.DataFrame, *, height: int = 400) -> go.Figure:
    """Chart predicted shelter use, from low to high, against the people actually counted, on logarithmic axes."""
    values = counts[["people", "low", "likeliest", "high"]].clip(lower=1)
    ends = [values.min(axis=None) / 1.5, values.max(axis=None) * 1.5]
    names = [plain(f"{storm}, {area}") for storm, area in counts[["storm", "area"]].to_numpy()]
    labeled = values["people"].rank(ascending=False) <= 3
    bars = {"array": values["high"] - values["likeliest"], "arrayminus": values["likeliest"] - values["low"]}
    dots = go.Scatter(
        x=values["people"].tolist(),
        y=values["likeliest"].tolist(),
        error_y={name: side.tolist() for name, side in bars.items()} | {"color": _MUTED_COLOR, "width": 0},
        mode="markers+text",
        marker={"size": 9, "color": _SERIES_COLORS[0]},
        text=[f" {name}" if shown else "" for name, shown in zip(names, labeled, strict=True)],
        textposition="middle right",
        hovertext=names,
        hovertemplate="%{hovertext}<br>%{x:,.0f} counted, %{y:,.0f} predicted<extra></extra>",
    )
    line = go.Scatter(x=ends, y=ends, mode="lines", line={"color": _SERIES_COLORS[1], "width": 1.5}, hoverinfo="skip")
    scale = {"type": "log", "tickformat": ",.0f", "dtick": 1}
    x_axis = scale | {"title": "People counted in shelters"}
    y_axis = scale | {"title": "People predicted by the model"}
    return styled_figure([line, dots], height, xaxis=x_axis, yaxis=y_axis, showlegend=False)


def unsheltered_chart(curve: pd.DataFrame, marked: float | None = None, *, height: int = 250) -> go.Figure:
    """Chart the table from `left_out_by_budget`, and highlight the `marked` budget."""
    line = _budget_line(
        curve["budget"].tolist(),
        curve["left_out"].tolist(),
        (curve["budget"] == marked).tolist(),
        hovertemplate="%{x:$.3~s}: %{y:,.0f} unsheltered<extra></extra>",
    )
    people_axis = {"title": "Unsheltered people", "tickformat": ",.0f", "rangemode": "tozero"}
    return styled_figure([line], height, xaxis={"title": "Budget", "tickformat": "$~s"}, yaxis=people_axis)


def capital_plan_chart(short: pd.Series, *, height: int = 200) -> go.Figure:
    """Chart the deficit at the end of each year, from `deficit_by_year`."""
    bars = go.Bar(
        x=short.index.tolist(),
        y=short.tolist(),
        marker_color=[_SERIES_COLORS[1] if year == 0 else _SERIES_COLORS[0] for year in short.index],
        hovertemplate="Year %{x}: %{y:,.0f} unsheltered<extra></extra>",
    )
    ticks = short.index[:: len(short) // 7 + 1].tolist()
    years = {"title": "Year", "tickvals": ticks, "ticktext": ["Today", *ticks[1:]], "tickangle": 0}
    people_axis = {"title": "Deficit (spaces)", "tickformat": ",.0f", "nticks": 4, "rangemode": "tozero"}
    return styled_figure([bars], height, xaxis=years | {"showgrid": False}, yaxis=people_axis)


def deficit_chart(table: pd.DataFrame, *, height: int = 330) -> go.Figure:
    """Chart each storm's deficit today and with the plan, from the whole-region rows of `shortfall`."""
    bars = [
        go.Bar(
            x=[plain(title) for title in table["category"]],
            y=table[column].tolist(),
            name=name,
            marker_color=color,
            text=[people(count) for count in table[column]],
            textposition="outside",
            cliponaxis=False,
            hoverinfo="skip",
        )
        for column, name, color in (
            ("short_today", "Today", _SERIES_COLORS[1]),
            ("short", "With the plan", _SERIES_COLORS[0]),
        )
    ]
    people_axis = {"showticklabels": False, "showgrid": False, "rangemode": "tozero"}
    return styled_figure(bars, height, xaxis={"showgrid": False}, yaxis=people_axis, showlegend=True)
