"""Whether two lists name the same building, though each spells and places it in its own way."""

import re

import pandas as pd

from snpop_core.geo.distance import pairs_within

_SAME_SPOT_MILES = 0.04
_SAME_NAME_MILES = 1.0  # assumed: how far an address can be placed from its building
_LEVELS = {"elementary", "middle", "high"}
_SHORT = {"es": "elementary", "elem": "elementary", "el": "elementary", "ms": "middle", "hs": "high"}
_FILLER = {"school", "sch", "the", "of", "and", "senior", "sr", "shelter", "gym", "building", "bldg", "harden"}


def _words(name: str) -> set[str]:
    words = re.findall(r"[^\W_]+", re.sub(r"[.'’]", "", name.casefold()))
    return {_SHORT.get(word, word) for word in words if len(word) > 1} - _FILLER


def _is_same(first: set[str], second: set[str], miles: float) -> bool:
    if miles <= _SAME_SPOT_MILES:
        return True
    shorter, longer = sorted([first, second], key=len)
    if shorter == longer:
        return bool(shorter)
    return shorter <= longer and len(shorter) > 1 and bool(shorter - _LEVELS)


def twins(rows: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """For each row, the id of the nearest known building at its spot, or close by with a like name; else nothing."""
    found = pd.Series("", rows.index, str)
    if rows.empty or known.empty:
        return found
    near = pairs_within(rows, known, _SAME_NAME_MILES)
    ours = [_words(name) for name in rows.get("name", found).fillna("")]
    theirs = [_words(name) for name in known["name"]]
    for row, other, miles in near[near["v"].argsort()[::-1]]:
        if _is_same(ours[row], theirs[other], miles):
            found.iloc[row] = known["id"].iloc[other]
    return found
