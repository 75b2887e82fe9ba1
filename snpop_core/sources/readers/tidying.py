"""Tidy a table that was laid out for people: join multi-row headers, and split cells that hold several values."""

import html
import re

import pandas as pd

from snpop_core.files.numbers import readings
from snpop_core.files.problems import refusal
from snpop_core.sources.importing.locations.angles import pair_in
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.readers.source import Source

_SAMPLE_ROWS = 100  # how many rows are examined to detect a layout
_HTML_LINE_BREAK = re.compile(r"(?i)<br ?/?>|</(?:p|div|li|tr)>")
_LABEL_AND_VALUE_PATTERN = re.compile(
    r"(?m)(?:^|[;|]|[.,] )[ \t]*([^\W\d][^:：\n;|.,]{1,39})[:：](?!//)[ \t]*"
    r"((?:(?![.,] [^\W\d][^:\n.,]{1,39}:)[^\n;|])*)"
)


def _continues_header(cells: pd.DataFrame) -> bool:
    """Return whether the first row continues the header: it has words above numbers, and is blank above the names."""
    row = cells.iloc[0]
    below = cells.iloc[1:_SAMPLE_ROWS]
    if any(map(readings, row)):
        return False
    filled = below.ne("").sum()
    figures = below.apply(lambda column: column.str.match(r"[-+($]?\d")).sum() > filled / 2
    names = ~figures & (filled > len(below) / 2)
    return bool(
        figures[row != ""].any() and names.any() and row[names].iloc[0] == "" and not row.str.match(r"-?\d").any()
    )


def with_whole_header(source: Source) -> Source:
    """Join a header of up to three rows into one row, or skip the row of labels in a Census Bureau download."""
    cells = source.cells
    if len(cells) > 1 and cells.iloc[0].isin(["Geography", "id"]).any() and "GEO_ID" in cells:
        return source.reshaped(
            cells.iloc[1:], "The second row holds the Census Bureau's column labels, so it was skipped."
        )
    names = list(cells.columns)
    extra = 0
    while extra < 2 and len(cells) > 1 and _continues_header(cells):
        upper = ""
        for position, lower in enumerate(cells.iloc[0]):
            upper = upper if names[position] in source.sheet.unnamed else names[position]
            if lower:
                names[position] = f"{upper} {' '.join(lower.split())}".strip()
        cells = cells.iloc[1:]
        extra = extra + 1
    if not extra or len(set(names)) < len(names):
        return source
    return source.reshaped(cells.set_axis(names, axis=1), f"The header has {extra + 1} rows, which were joined.")


def _labeled_values(text: str) -> dict[str, str]:
    """Return the "label: value" pairs in a description, which may be plain text or HTML."""
    text = re.sub(r"(?i):?\s*(?:</\w+>\s*)*</t[dh]>\s*<td[^<>]*>", ": ", text[:5000])
    text = html.unescape(re.sub(r"<[^<>]*>", "", _HTML_LINE_BREAK.sub("\n", text)))
    return {label.strip(): value.strip().rstrip(".") for label, value in _LABEL_AND_VALUE_PATTERN.findall(text)}


def _with_description_columns(source: Source) -> Source:
    """Add a column for each label in a description column's lines, such as "Capacity: 400"."""
    cells = source.cells
    for header in [name for name in cells if re.search("(?i)descri|popup|note|comment|remark|detail|info|説明", name)]:
        if not any(map(_labeled_values, cells[header].head(_SAMPLE_ROWS))):
            continue
        found = pd.DataFrame([_labeled_values(text) for text in cells[header]], index=cells.index, dtype=str)
        found = found.loc[:, (found.count() >= cells[header].ne("").sum() / 3) & ~found.columns.isin(cells.columns)]
        if 0 < found.shape[1] <= 60:
            cells = pd.concat([cells, found.fillna("")], axis=1)
            source = source.reshaped(cells, f"These columns were extracted from {header}: {', '.join(found.columns)}.")
    return source


def _with_position_split(source: Source) -> Source:
    """Split a column that holds both coordinates into latitude and longitude, if the table has no other positions."""
    cells = source.cells
    if source.geometry is not None or {"lat", "lon"} <= guess_columns(source, "depots").keys():
        return source
    samples = {
        header: column[column != ""].head(_SAMPLE_ROWS) for header, column in cells.head(20 * _SAMPLE_ROWS).items()
    }
    shares = {
        header: sum(all(pair_in(text)) for text in texts) / len(texts)
        for header, texts in samples.items()
        if len(texts)
    }
    header = max(shares, key=shares.__getitem__, default="")
    if shares.get(header, 0) < 0.3:
        return source
    pairs = pd.DataFrame(
        [pair_in(text) for text in cells[header]], cells.index, ["Latitude found", "Longitude found"], dtype=str
    )
    return source.reshaped(cells.assign(**pairs), f"Both coordinates were found in {header}.")


def tidied(source: Source) -> Source:
    """Return the file's table with a one-row header, and with values that share a cell split into columns."""
    if not len(source.cells) and not source.layers:
        raise refusal("The file has no rows.", "Export it again.", source.file)
    if source.cells.empty:
        return source
    return _with_position_split(
        _with_description_columns(source if source.geometry is not None else with_whole_header(source))
    )
