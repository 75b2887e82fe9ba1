"""The pieces that views are made of.

Streamlit reads labels, captions and alerts as Markdown, so users' text never goes into those. It goes
through these functions, which escape it, or into select boxes and grids, which show it as it is.
"""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any, Literal

import streamlit as st
from plotly.graph_objects import Figure

from snpop_core.present.charts import captioned
from snpop_core.present.headline import KeyFigure
from snpop_core.study import StudyError

_LONG_HEADLINE = 150  # characters, about two lines on a laptop


def _escaped(sign: re.Match[str]) -> str:
    joiner = "\u2060" if sign[0] in ":@<-" else ""
    return f"\\{sign[0]}{joiner}"


def literal(text: str) -> str:
    """Text made safe for a label or help, which is Markdown. A word joiner breaks links, emoji and arrows."""
    return re.sub(r"([!-/:-@\[-`{-~])", _escaped, " ".join(text.split()))


def heading(text: str, aside: str = "") -> None:
    st.html(f'<h2 class="sn-heading">{escape(text)}<small>{escape(aside)}</small></h2>')


def note(text: str) -> None:
    st.html(f'<p class="sn-note">{escape(text)}</p>')


def notice(tone: Literal["error", "warning", "info"], title: str, lines: Iterable[object] = ()) -> None:
    """A colored box, with the first few of `lines` listed under its title."""
    items = [str(line) for line in lines]
    if len(items) > 12:
        items[10:] = [f"and {len(items) - 10:,} more"]
    listed = "".join(f"<li>{escape(item)}</li>" for item in items)
    role = "alert" if tone == "error" else "status"
    st.html(f'<div class="sn-notice sn-{tone}" role="{role}">{escape(title)}<ul>{listed}</ul></div>')


class Doubt(str):
    """A mark that a banner leaves to the trust line, in a view that has one. Pictures keep it."""


def _mark(text: str) -> str:
    if isinstance(text, Doubt):
        return f'<span class="sn-doubt">{escape(text)}</span>'
    return f"<span>{escape(text)}</span>"


def banner(sentence: str, figures: Sequence[KeyFigure], marks: Sequence[str] = (), *, stale: bool = False) -> None:
    """A view's answer in one sentence, with its key figures beside it."""
    in_pictures = [*marks, "Out of date"] if stale else marks
    st.session_state["heading"] = [sentence, " · ".join(in_pictures)]
    tags = '<span class="sn-tag sn-warning">Out of date</span>' if stale else ""
    if news := st.session_state.get("news"):
        tags += f'<span class="sn-tag sn-info" role="status">{escape(news)}</span>'
    tags += "".join(map(_mark, marks))
    cells = "".join(
        f'<div title="{escape(figure.help)}"><dd>{escape(figure.value)}</dd><dt>{escape(figure.label)}</dt></div>'
        for figure in figures
    )
    is_long = len(sentence) > _LONG_HEADLINE
    st.html(
        f'<section class="sn-banner{" sn-stale" if stale else ""}{" sn-long" if is_long else ""}">'
        f"<div><h1>{escape(sentence)}</h1><p>{tags}</p></div><dl>{cells}</dl></section>"
    )


def heading_shown() -> list[str]:
    """The last banner's sentence and the line under it, for pictures."""
    return st.session_state.get("heading", ["", ""])


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, name: str, total: bool = False) -> None:
    """A short table of ready-made text. A cell's second line is set small."""

    def cell(text: str) -> str:
        first, _, rest = text.partition("\n")
        return f"<td>{escape(first)}<small>{escape(rest)}</small></td>"

    head = "".join(f"<th>{escape(label)}</th>" for label in header)
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    st.html(
        f'<table class="sn-table{" sn-total" if total else ""}" aria-label="{escape(name)}">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )


def meters(rows: Iterable[tuple[str, str, float]]) -> None:
    """Rows of a label, a value in words and a bar filled to a share of 1."""
    st.html(
        '<div class="sn-meters">'
        + "".join(
            f"<div><span>{escape(label)}</span><b>{escape(value)}</b>"
            f'<i><i style="width:{100 * min(max(share, 0), 1):.1f}%"></i></i></div>'
            for label, value, share in rows
        )
        + "</div>"
    )


def first_rows(rows: Sequence[Any], draw: Callable[[Sequence[Any]], None], in_sight: int = 5) -> None:
    """Draw the head of a long list, and the rest on demand."""
    draw(rows[:in_sight])
    if rest := rows[in_sight:]:
        with st.expander(f"{len(rest):,} more"):
            draw(rest)


def chart(figure: Figure, key: str, **options: Any) -> None:
    picture = {"filename": key, "scale": 2}
    config = {"modeBarButtons": [["toImage"]], "displaylogo": False, "toImageButtonOptions": picture}
    st.plotly_chart(captioned(figure, heading_shown()[1]), key=key, theme=None, config=config, **options)


def stage() -> Any:
    """The row that fills the window under the banner."""
    return st.container(horizontal=True, wrap=False, key="stage")


def panel() -> Any:
    return st.container(key="panel", width=340, gap="xsmall")


def sheet() -> Any:
    return st.container(key="sheet", gap="xsmall")


def point_data(key: str) -> Any:
    """The custom data of the point that was clicked in a chart, or None."""
    points = st.session_state[key]["selection"]["points"]
    data = points[0].get("customdata") if points else None
    return data[0] if isinstance(data, list) else data


def cards(figures: Iterable[KeyFigure]) -> None:
    """Figures, each with its meaning spelt out."""
    cells = "".join(
        f"<div><span>{escape(f.label)}</span><b>{escape(f.value)}</b>{escape(f.help)}</div>" for f in figures
    )
    st.html(f'<div class="sn-cards">{cells}</div>')


def showing(name: str, value: object, on_change: Callable[[Any], object]) -> dict[str, Any]:
    """The key and callback for a widget that shows a value of ours. It is a new widget whenever that changes.

    A rerun that crosses the change in flight brings the old widget's value back from the browser as if the
    user had just entered it, so only the current widget is listened to.
    """
    state = st.session_state
    last, count = state.get(f"{name}-showing", (value, 0))
    if last != value:
        count += 1
    current = (value, count)
    state[f"{name}-showing"] = current
    key = f"{name}-{count}"

    def changed() -> None:
        if state[f"{name}-showing"] == current and state[key] != value:
            on_change(state[key])

    return {"key": key, "on_change": changed}


def picker(
    label: str,
    choices: Mapping[Any, str] | Sequence[str],
    value: Any,
    on_pick: Callable[[Any], object],
    *,
    key: str,
    **more: Any,
) -> None:
    """Draw a select box that always shows `value`. A mapping gives each choice the label that stands for it."""
    labels = choices if isinstance(choices, Mapping) else {choice: choice for choice in choices}
    values = {text: choice for choice, text in labels.items()}
    shown = labels.get(value)
    index = None if shown is None else list(values).index(shown)
    st.selectbox(label, list(values), index, **showing(key, shown, lambda text: on_pick(values.get(text))), **more)


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """End the block at bad input, and show the problems in its place, without the command line's flags."""
    try:
        yield
    except StudyError as error:
        first, *rest = (without_flags(str(problem)) for problem in error.problems)
        notice("error", first, rest)


def without_flags(message: str) -> str:
    """A message without its mention of a command line option."""
    return re.sub(r" \(--[^()]*\)", "", message)


def file_name(title: str, ending: str) -> str:
    """A download's name."""
    stem = "-".join(re.findall(r"\w+", title.lower()))[:60] or "study"
    return stem + re.sub(r"[^\w.-]+", "-", ending)
