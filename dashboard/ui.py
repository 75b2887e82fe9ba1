"""The building blocks of the dashboard's pages, such as banners, notes, tables and select boxes.

Streamlit interprets labels, captions and alerts as Markdown, so text from users never goes directly into those. It goes
through these functions, which escape it, or into select boxes and grids, which show it unchanged.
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

_LONG_HEADLINE_CHARACTERS = 150  # in characters, which is about two lines on a laptop


def _escape_punctuation(sign: re.Match[str]) -> str:
    joiner = "\u2060" if sign[0] in ":@<-" else ""
    return f"\\{sign[0]}{joiner}"


def escape_markdown(text: str) -> str:
    """Escape text for a widget's label or tooltip, which Streamlit interprets as Markdown.

    An invisible word joiner after some punctuation stops Streamlit from forming links, emoji and arrows.
    """
    return re.sub(r"([!-/:-@\[-`{-~])", _escape_punctuation, " ".join(text.split()))


def heading(text: str, aside: str = "") -> None:
    """Draw a section heading, with an optional `aside` in small gray text."""
    st.html(f'<h2 class="sn-heading">{escape(text)}<small>{escape(aside)}</small></h2>')


def note(text: str) -> None:
    """Draw a paragraph of small gray text."""
    st.html(f'<p class="sn-note">{escape(text)}</p>')


def notice(tone: Literal["error", "warning", "info"], title: str, lines: Iterable[object] = ()) -> None:
    """Draw a colored box with a title, and list `lines` under it. A long list is cut short."""
    items = [str(line) for line in lines]
    if len(items) > 12:
        items[10:] = [f"and {len(items) - 10:,} more"]
    listed = "".join(f"<li>{escape(item)}</li>" for item in items)
    role = "alert" if tone == "error" else "status"
    st.html(f'<div class="sn-notice sn-{tone}" role="{role}">{escape(title)}<ul>{listed}</ul></div>')


class WarningNote(str):
    """A banner note that is hidden on pages whose trust line gives the same warning. Saved pictures still show it."""


class ContextNote(str):
    """A banner note, such as the study's name, that is hidden while the banner needs the room for the last change."""


def _banner_note_html(text: str) -> str:
    if isinstance(text, ContextNote):
        return f'<span class="sn-context">{escape(text)}</span>'
    if isinstance(text, WarningNote):
        return f'<span class="sn-doubt">{escape(text)}</span>'
    return f"<span>{escape(text)}</span>"


def banner(
    sentence: str, figures: Sequence[KeyFigure], notes: Sequence[str] = (), *, detail: str = "", stale: bool = False
) -> None:
    """Draw a page's headline, with its key figures beside it and the short notes in `notes` below it.

    `detail` is a second, smaller line of the headline. With `stale`, the banner is dimmed and labeled as out of date.
    """
    caption_notes = [*notes, "Out of date"] if stale else notes
    st.session_state["heading"] = [f"{sentence} {detail}".strip(), " · ".join(caption_notes)]
    tags = '<span class="sn-tag sn-warning">Out of date</span>' if stale else ""
    if news := st.session_state.get("news"):
        tags += f'<span class="sn-tag sn-info" title="{escape(news)}" role="status">{escape(news)}</span>'
    tags += "".join(map(_banner_note_html, notes))
    cells = "".join(
        f'<div title="{escape(figure.help)}"><dd>{escape(figure.value)}</dd><dt>{escape(figure.label)}</dt></div>'
        for figure in figures
    )
    is_long = len(sentence) > _LONG_HEADLINE_CHARACTERS
    st.html(
        f'<section class="sn-banner{" sn-stale" if stale else ""}{" sn-long" if is_long else ""}">'
        f"<h1>{escape(sentence)} <small>{escape(detail)}</small></h1><dl>{cells}</dl><p>{tags}</p></section>"
    )


def heading_shown() -> list[str]:
    """Return the latest banner's headline and the line under it, for use as the caption of a saved picture."""
    return st.session_state.get("heading", ["", ""])


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, name: str, total: bool = False) -> None:
    """Draw a short table of formatted text. Text after a newline in a cell is shown in a smaller font.

    `name` labels the table for screen readers. With `total`, the last row is bold.
    """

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
    """Draw horizontal bars. Each row is a label, a formatted value and the fraction of the bar to fill, from 0 to 1."""
    st.html(
        '<div class="sn-meters">'
        + "".join(
            f"<div><span>{escape(label)}</span><b>{escape(value)}</b>"
            f'<i><i style="width:{100 * min(max(share, 0), 1):.1f}%"></i></i></div>'
            for label, value, share in rows
        )
        + "</div>"
    )


def first_rows(rows: Sequence[Any], draw: Callable[[Sequence[Any]], None], visible: int = 5) -> None:
    """Draw the first rows of a long list, and put the remaining rows in an expander."""
    draw(rows[:visible])
    if rest := rows[visible:]:
        with st.expander(f"{len(rest):,} more"):
            draw(rest)


def chart(figure: Figure, key: str, **options: Any) -> None:
    """Draw a Plotly chart with the banner's notes as its caption, and a button that saves it as a picture."""
    picture = {"filename": key, "scale": 2}
    config = {"modeBarButtons": [["toImage"]], "displaylogo": False, "toImageButtonOptions": picture}
    st.plotly_chart(captioned(figure, heading_shown()[1]), key=key, theme=None, config=config, **options)


def stage() -> Any:
    """Return the horizontal container that fills the window below the banner."""
    return st.container(horizontal=True, wrap=False, key="stage")


def panel() -> Any:
    """Return the narrow, scrolling side panel, which usually sits beside a map."""
    return st.container(key="panel", width=340, gap="xsmall")


def sheet() -> Any:
    """Return the wide, scrolling container that takes the map's place on pages without one."""
    return st.container(key="sheet", gap="xsmall")


def point_data(key: str) -> Any:
    """Return the custom data of the point that was clicked in the chart with this key, or None."""
    points = st.session_state[key]["selection"]["points"]
    data = points[0].get("customdata") if points else None
    return data[0] if isinstance(data, list) else data


def cards(figures: Iterable[KeyFigure]) -> None:
    """Draw a row of cards, each with a key figure and its explanation."""
    cells = "".join(
        f"<div><span>{escape(f.label)}</span><b>{escape(f.value)}</b>{escape(f.help)}</div>" for f in figures
    )
    st.html(f'<div class="sn-cards">{cells}</div>')


def bind_widget(name: str, value: object, on_change: Callable[[Any], object]) -> dict[str, Any]:
    """Return the `key` and `on_change` arguments that make a widget always show `value`.

    The key changes whenever the value does, which makes Streamlit create a new widget. During a rerun, the browser can
    send the old widget's value back as if the user had just entered it, so changes from an old widget are ignored.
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
    """Draw a select box that always shows `value`. If `choices` is a mapping, it gives each choice's label."""
    labels = choices if isinstance(choices, Mapping) else {choice: choice for choice in choices}
    values = {text: choice for choice, text in labels.items()}
    shown = labels.get(value)
    index = None if shown is None else list(values).index(shown)
    st.selectbox(label, list(values), index, **bind_widget(key, shown, lambda text: on_pick(values.get(text))), **more)


@contextlib.contextmanager
def showing_errors() -> Iterator[None]:
    """Stop the block if it raises StudyError, and show the problems in its place without command line options."""
    try:
        yield
    except StudyError as error:
        first, *rest = (without_flags(str(problem)) for problem in error.problems)
        notice("error", first, rest)


def without_flags(message: str) -> str:
    """Remove mentions of command line options, such as “(--crs)”, from a message."""
    return re.sub(r" \(--[^()]*\)", "", message)


def file_name(title: str, ending: str) -> str:
    """Build a safe name for a downloaded file from a title and an ending, such as “.zip”."""
    stem = "-".join(re.findall(r"\w+", title.lower()))[:60] or "study"
    return stem + re.sub(r"[^\w.-]+", "-", ending)
