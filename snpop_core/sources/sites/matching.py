"""Match the same building across two lists, even when its name and position differ slightly."""

import re

import pandas as pd

from snpop_core.geo.distance import pairs_within

_SAME_SPOT_MILES = 0.04  # buildings this close are the same one, whatever their names
_SAME_NAME_MILES = 1.0  # assumed: how far a geocoded address can be from its building
_SCHOOL_LEVELS = {"elementary", "middle", "high"}
_ABBREVIATIONS = {"es": "elementary", "elem": "elementary", "el": "elementary", "ms": "middle", "hs": "high"}
_IGNORED_WORDS = {"school", "sch", "the", "of", "and", "senior", "sr", "shelter", "gym", "building", "bldg", "harden"}


def _name_words(name: str) -> set[str]:
    """Return the distinctive words in a building's name, with abbreviations such as HS spelled out."""
    words = re.findall(r"[^\W_]+", re.sub(r"[.'’]", "", name.casefold()))
    return {_ABBREVIATIONS.get(word, word) for word in words if len(word) > 1} - _IGNORED_WORDS


def _is_same_building(first: set[str], second: set[str], miles: float) -> bool:
    """Return whether two nearby buildings are the same one, given the words in their names and their distance."""
    if miles <= _SAME_SPOT_MILES:
        return True
    shorter, longer = sorted([first, second], key=len)
    if shorter == longer:
        return bool(shorter)
    return shorter <= longer and len(shorter) > 1 and bool(shorter - _SCHOOL_LEVELS)


def matching_ids(rows: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """Return, for each row, the id of the same building in `known`, or "" if there is no match.

    A match is a building at the same spot, or one within a mile that has a similar name. The nearest match wins.
    """
    found = pd.Series("", rows.index, str)
    if rows.empty or known.empty:
        return found
    near = pairs_within(rows, known, _SAME_NAME_MILES)
    row_words = [_name_words(name) for name in rows.get("name", found).fillna("")]
    known_words = [_name_words(name) for name in known["name"]]
    for row, other, miles in near[near["v"].argsort()[::-1]]:
        if _is_same_building(row_words[row], known_words[other], miles):
            found.iloc[row] = known["id"].iloc[other]
    return found
