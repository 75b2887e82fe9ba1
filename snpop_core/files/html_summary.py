"""Write the small HTML summaries that a notebook displays. All text is escaped, because users wrote some of it."""

from collections.abc import Iterable, Sequence
from html import escape

_MAX_ITEMS = 10


def summary_box(title: str, *parts: str) -> str:
    """Put a title above pieces of HTML. It sets no colors, so it suits both light and dark notebook themes."""
    # Without these classes, Jupyter would typeset the text between two dollar amounts as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{"".join(parts)}</div>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _row(tag: str, cells: Sequence[str]) -> str:
    style = "text-align: left; padding: 2px 16px 2px 4px"
    return "<tr>" + "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    head = f"<thead>{_row('th', header)}</thead>" if header else ""
    body = "".join(_row("td", row) for row in rows)
    return f'<table style="margin: 0 0 1em">{head}<tbody>{body}</tbody></table>'


def short_table(rows: Sequence[Sequence[str]], header: Sequence[str]) -> str:
    """Return a table of the first few rows, which says how many more there are. With no rows, return nothing."""
    if not rows:
        return ""
    shown = list(rows[:_MAX_ITEMS])
    if len(rows) > _MAX_ITEMS:
        shown.append([f"and {len(rows) - _MAX_ITEMS:,} more", *[""] * (len(header) - 1)])
    return table(shown, header)


def short_list(title: str, items: Sequence[str]) -> str:
    """Return the first few items under a title. With no items, return nothing."""
    return short_table([[item] for item in items], [title])
