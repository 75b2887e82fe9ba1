"""Tables made for people to read, as plain columns: headers of several rows, and values packed into one cell."""

import html
import re

import pandas as pd

from snpop_core.files.numbers import readings
from snpop_core.files.problems import refusal
from snpop_core.sources.importing.locations.angles import pair_in
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.readers.source import Source

_LOOKED_AT = 100
_BREAK = re.compile(r"(?i)<br ?/?>|</(?:p|div|li|tr)>")
_LABELED = re.compile(
    r"(?m)(?:^|[;|]|[.,] )[ \t]*([^\W\d][^:：\n;|.,]{1,39})[:：](?!//)[ \t]*"
    r"((?:(?![.,] [^\W\d][^:\n.,]{1,39}:)[^\n;|])*)"
)


def _is_more_header(cells: pd.DataFrame) -> bool:
    """The first row has words over columns of figures, and nothing over those of names."""
    row = cells.iloc[0]
    below = cells.iloc[1:_LOOKED_AT]
    if any(map(readings, row)):
        return False
    filled = below.ne("").sum()
    figures = below.apply(lambda column: column.str.match(r"[-+($]?\d")).sum() > filled / 2
    names = ~figures & (filled > len(below) / 2)
    return bool(
        figures[row != ""].any() and names.any() and row[names].iloc[0] == "" and not row.str.match(r"-?\d").any()
    )


def with_whole_header(source: Source) -> Source:
    cells = source.cells
    if len(cells) > 1 and cells.iloc[0].isin(["Geography", "id"]).any() and "GEO_ID" in cells:
        return source.reshaped(cells.iloc[1:], "Its second row, of the Census's labels, was skipped.")
    names = list(cells.columns)
    extra = 0
    while extra < 2 and len(cells) > 1 and _is_more_header(cells):
        over = ""
        for position, lower in enumerate(cells.iloc[0]):
            over = over if names[position] in source.sheet.unnamed else names[position]
            if lower:
                names[position] = f"{over} {' '.join(lower.split())}".strip()
        cells = cells.iloc[1:]
        extra = extra + 1
    if not extra or len(set(names)) < len(names):
        return source
    return source.reshaped(cells.set_axis(names, axis=1), f"Its header has {extra + 1} rows, which were joined.")


def _labeled(text: str) -> dict[str, str]:
    text = re.sub(r"(?i):?\s*(?:</\w+>\s*)*</t[dh]>\s*<td[^<>]*>", ": ", text[:5000])
    text = html.unescape(re.sub(r"<[^<>]*>", "", _BREAK.sub("\n", text)))
    return {label.strip(): value.strip().rstrip(".") for label, value in _LABELED.findall(text)}


def _with_described(source: Source) -> Source:
    """A description's “Capacity: 400” lines become columns."""
    cells = source.cells
    for header in [name for name in cells if re.search("(?i)descri|popup|note|comment|remark|detail|info|説明", name)]:
        if not any(map(_labeled, cells[header].head(_LOOKED_AT))):
            continue
        found = pd.DataFrame([_labeled(text) for text in cells[header]], index=cells.index, dtype=str)
        found = found.loc[:, (found.count() >= cells[header].ne("").sum() / 3) & ~found.columns.isin(cells.columns)]
        if 0 < found.shape[1] <= 60:
            cells = pd.concat([cells, found.fillna("")], axis=1)
            source = source.reshaped(cells, f"From {header} were taken: {', '.join(found.columns)}.")
    return source


def _with_position_split(source: Source) -> Source:
    cells = source.cells
    if source.geometry is not None or {"lat", "lon"} <= guess_columns(source, "depots").keys():
        return source
    some = {header: column[column != ""].head(_LOOKED_AT) for header, column in cells.head(20 * _LOOKED_AT).items()}
    shares = {
        header: sum(all(pair_in(text)) for text in texts) / len(texts) for header, texts in some.items() if len(texts)
    }
    header = max(shares, key=shares.__getitem__, default="")
    if shares.get(header, 0) < 0.3:
        return source
    pairs = pd.DataFrame(
        [pair_in(text) for text in cells[header]], cells.index, ["Latitude found", "Longitude found"], dtype=str
    )
    return source.reshaped(cells.assign(**pairs), f"Both coordinates were found in {header}.")


def tidied(source: Source) -> Source:
    if not len(source.cells) and not source.layers:
        raise refusal("It is empty: it has no rows.", "Export it again.", source.file)
    if source.cells.empty:
        return source
    return _with_position_split(_with_described(source if source.geometry is not None else with_whole_header(source)))
