"""Find the column that holds a road file's one-way rules, and work out what its codes mean."""

import re
from itertools import product

import numpy as np
import pandas as pd
import scipy
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import headers_like, keyword
from snpop_core.geo.roads.graph import Array, Graph
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.choosing import Undecided, sample
from snpop_core.sources.readers.source import Source
from snpop_core.words import counted

ONE_WAY_CODES_OPTION = "oneway_codes"  # as in --column oneway_codes="1:along 2:against"
_DIRECTION_BY_WORD = {"along": 1, "against": -1, "both": 0}
_SURE_HEADERS = r".*(one|1)wa?y.*|dir(ection)?(of)?tra?v(el)?|tra(v(el)?|f(fic)?)(dir.*|flow)|sentido"
_POSSIBLE_HEADERS = r"((road|rd|st|street|seg|link|flow|drive|driving)?dir(ect(ion(al(ity)?)?)?)?(code|flag)?)|flow|ow"
_TWO_WAY_HEADERS = "(is)?(two|2)way|bidir.*"
# Patterns for normalized codes, by direction: 0 is both ways, 1 is along the line and -1 is against it.
# The first match wins.
_DIRECTION_PATTERNS = (
    (0, r"|no?|false|0|b|bd|tw|na|nan|none|null|u|unk(nown)?|not(av|ap|one).*|(both|two|2w|bi|either|doble).*"),
    (-1, r"tf|a|r|(one|1)?(way)?(tf|tofrom|against|reverse|backward|opposite|negative|decreasing).*"),
    (
        1,
        r"y|yes|true|1|ft|w|ow|(one|1)way|(one|1)?(way)?(ft|fromto|with|along|forward|positive|increasing|same|indi).*",
    ),
)
_COMPASS_VECTORS = {"n": (0, 1), "s": (0, -1), "e": (1, 0), "w": (-1, 0)}  # as (east, north)
_COMPASS_HEADING_PATTERN = r"(?:oneway)?([nsew])(?:b|(?:orth|outh|ast|est)(?:bound)?)?"
_TYPO_SHARE = 0.02  # unknown codes on a smaller share of rows are treated as typos, without a question
_MIN_DRIVABLE_SHARE = 0.8  # assumed: with correct rules, a car can reach and leave this share of a network
_MAX_UNCLEAR_CODES = 3  # with more unknown codes than this, there are too many combinations to ask about
_MAX_CHOICES = 6
_MIN_LINES_TO_CHECK = 50


def _code(cell: str) -> str:
    """Normalize a one-way code, including the ways in which spreadsheets write numbers."""
    if re.fullmatch(r"[\u2212\u2013]1(\.0*)?|\(1(\.0*)?\)|1(\.0*)?-", cell):  # as spreadsheets may write it
        return "-1"
    if re.fullmatch(r"[-+]?\d{1,9}(\.0*)?", cell):
        return str(int(float(cell)))
    return keyword(cell)


def _codes(source: Source, header: str) -> pd.Series:
    cells = source.column(header)
    return cells.map({cell: _code(cell) for cell in cells.unique()}).astype(str)


def _is_compass(codes: set[str]) -> bool:
    """Return whether the codes are compass headings. N and W are not proof: they can mean "no" and "with"."""
    return any(re.fullmatch(_COMPASS_HEADING_PATTERN, code) for code in codes - {"n", "w"})


def _known_directions(codes: set[str], header: str) -> dict[str, int]:
    """Return the direction (1, -1 or 0) of each code whose meaning is clear from the header and the other codes."""
    known = {"-1": -1}
    for code in codes:
        for way, pattern in _DIRECTION_PATTERNS:
            if re.fullmatch(pattern, code):
                known.setdefault(code, way)
    # Beside B for both, F and T name the end that traffic starts from. Otherwise they are false and true.
    if codes & {"b", "ft", "tf", "r"}:
        known |= {"f": 1, "t": -1}
    else:
        known |= {"f": 0, "t": 1}
    if _is_compass(codes):
        known = {code: way for code, way in known.items() if code not in _COMPASS_VECTORS}
    if re.fullmatch(_TWO_WAY_HEADERS, keyword(header)):
        known = {"": 0} | dict.fromkeys(("y", "yes", "t", "true", "1"), 0)
        known |= dict.fromkeys(("n", "no", "f", "false", "0"), 1)
    return {code: way for code, way in known.items() if code in codes}


def _is_one_way_header(header: str) -> bool:
    """Return whether a header can only mean a one-way or two-way rule."""
    return bool(re.fullmatch(f"{_SURE_HEADERS}|{_TWO_WAY_HEADERS}", keyword(header)))


def likely_headers(source: Source) -> list[str]:
    """Return the columns that may hold one-way rules, the most likely first.

    A header such as “direction” counts only if its values look like rules, because it may hold the N of N Main St.
    """
    weights = {}
    for header in headers_like(source.cells, f"{_SURE_HEADERS}|{_TWO_WAY_HEADERS}|{_POSSIBLE_HEADERS}"):
        codes = set(_codes(source, header).unique()) - {""}
        if not codes or ":" in header or re.search("bi(cy|ke)|bus|date", keyword(header)):
            continue
        known = _known_directions(codes, header)
        are_rules = any(way and code != "w" for code, way in known.items()) or codes <= set("01234")
        if _is_one_way_header(header) or (are_rules and not _is_compass(codes) and len(codes) <= 6):
            weights[header] = (len(set(known.values()) - {0}), _is_one_way_header(header))
    return sorted(weights, key=lambda header: weights[header], reverse=True)


def _drivable_share(lines: Array, way: Array) -> float:
    """Return the share of the largest connected piece's miles that a car can both reach and leave."""
    graph = Graph.of("", np.where(way < 0, shapely.reverse(lines), lines), way != 0)
    core = scipy.sparse.csgraph.connected_components(
        graph.arcs(np.ones(len(graph.road), bool)).miles, connection="strong"
    )[1]
    inside = graph.in_largest & (core[graph.tail] == core[graph.head])
    miles_by_core = np.bincount(core[graph.tail], np.where(inside, graph.miles, 0.0))
    return float(miles_by_core.max() / graph.miles[graph.in_largest].sum())


def _parse_code_meanings(text: str, file: str) -> dict[str, int]:
    """Parse the planner's meanings for the codes, such as "1:along 2:against", into a direction for each code."""
    pairs = [part.rpartition(":") for part in text.replace(",", " ").split()]
    if any(not code or way not in _DIRECTION_BY_WORD for code, _, way in pairs):
        raise refusal(
            f"{quoted(text)} is not a valid value for {ONE_WAY_CODES_OPTION}.",
            'Write it as "1:along 2:against 3:both".',
            file,
        )
    return {_code(code): _DIRECTION_BY_WORD[way] for code, _, way in pairs}


def _question(
    pending: PendingImport, lines: Array, codes: pd.Series, known: dict[str, int], unclear: list[str]
) -> Undecided:
    """Build the question about the unclear codes, with the most plausible meanings first. `codes` has one per line."""
    most_common = codes.mode()[0]
    readings = []
    for words in product(_DIRECTION_BY_WORD, repeat=len(unclear)):
        if words.count("along") > 1 or words.count("against") > 1:
            continue
        meaning = known | {code: _DIRECTION_BY_WORD[word] for code, word in zip(unclear, words, strict=True)}
        way = codes.map(meaning).fillna(0).to_numpy(int)
        share = _drivable_share(lines, way)
        rank = (
            way.any(),
            -len(set(words)),
            share < _MIN_DRIVABLE_SHARE,
            bool(meaning.get(most_common)),
            -round(share, 2),
        )
        answer = " ".join(f"{code}:{word}" for code, word in zip(unclear, words, strict=True))
        result = (
            f"{counted(int((way != 0).sum()), 'one-way road')}; cars can reach and leave {share:.0%} of the road miles"
        )
        readings.append((rank, answer, result))
    readings.sort(key=lambda reading: reading[0])
    column = pending.columns["oneway"]
    return Undecided(
        f"Which way does traffic run for each code in {column}: along the direction in which the line was drawn, "
        "against it, or both?",
        ONE_WAY_CODES_OPTION,
        {answer: result for _, answer, result in readings[: _MAX_CHOICES + 1]},
        pending.source.file,
    )


def _require_one_column(pending: PendingImport) -> None:
    """Raise Undecided if two columns are equally likely to hold the one-way rule, and they disagree."""
    source = pending.source
    readings = {}
    for header in filter(_is_one_way_header, likely_headers(source)):
        if header in pending.options.ignored:
            continue
        codes = _codes(source, header)[pending.is_kept]
        way = codes.map(_known_directions(set(codes), header)).fillna(0) != 0
        if way.any():
            readings[header] = way
    first = next(iter(readings.values()), None)
    if any((way != first).mean() > _TYPO_SHARE for way in readings.values()):
        choices = {
            header: f"{counted(int(way.sum()), 'one-way road')}: {sample(source.cells[header].drop_duplicates())}"
            for header, way in readings.items()
        }
        raise Undecided("Several columns could be the one-way rule.", "oneway", choices, source.file)


def _by_compass(codes: pd.Series, lines: Array) -> Array:
    """Return 1 for each line drawn toward its compass heading, -1 if drawn away from it, and 0 if it has none."""
    letters = codes.str.extract(f"^{_COMPASS_HEADING_PATTERN}$")[0]
    heading = np.array([_COMPASS_VECTORS.get(letter, (0, 0)) for letter in letters])
    start, end = (shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1))
    return np.sign(((end - start) * heading).sum(axis=1)).astype(int)


def directions(pending: PendingImport, lines: Array, row: Array, *, may_ask: bool) -> pd.Series:
    """Return each row's direction: 1 for one-way as drawn, -1 for one-way against that, and 0 for two-way.

    `row` has the position of the file's row for each line. With `may_ask`, unclear codes raise Undecided. Notes on how
    the codes were read are added to `pending`.
    """
    source = pending.source
    given = pending.options.columns
    ways = pd.Series(0, source.cells.index)
    header = pending.columns.get("oneway")
    if header is None:
        return ways
    if may_ask and "oneway" not in given:
        _require_one_column(pending)
    codes = _codes(source, header).iloc[row]
    present = set(codes.unique())
    known = _known_directions(present, header) | _parse_code_meanings(given.get(ONE_WAY_CODES_OPTION, ""), source.file)
    way = codes.map(known).fillna(0).to_numpy(int)
    is_unknown = ~codes.isin(known).to_numpy()
    if _is_compass(present):
        way = np.where(is_unknown, _by_compass(codes, lines), way)
        is_unknown &= way == 0
    if may_ask and ONE_WAY_CODES_OPTION not in given:
        unclear = set(codes[is_unknown]) if is_unknown.mean() > _TYPO_SHARE else set()
        trusted = _is_one_way_header(header) or "oneway" in given
        if any(code.isdigit() for code in unclear) or (not trusted and present <= {"", "0", "1"}):
            unclear |= present & {"1"}  # next to 2 and 3, a 1 is just another code and may not mean yes
        elif not trusted and len(lines) >= _MIN_LINES_TO_CHECK and _drivable_share(lines, way) < _MIN_DRIVABLE_SHARE:
            unclear |= {code for code in present if known.get(code)}
        if 0 < len(unclear) <= _MAX_UNCLEAR_CODES:
            raise _question(pending, lines, codes, known, sorted(unclear))
    if is_unknown.any():
        pending.notes.append(
            f"The column {header} has an unknown one-way code, such as "
            f"{quoted(source.column(header).iloc[row[is_unknown][0]])}, "
            f"on {counted(int(is_unknown.sum()), 'road')}. Such roads are treated as two-way."
        )
    ways.iloc[row] = way
    return ways
