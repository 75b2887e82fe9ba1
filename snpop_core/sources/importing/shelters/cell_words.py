"""Interpret one cell of a shelter list: a building's status, the groups that it serves, or a retrofit.

Each reader returns a meaning as text, or "" if the cell has no information. A cell that is not understood raises
ValueError.
"""

import re

from snpop_core.files.sheet import keyword
from snpop_core.study.format.schema import GENERAL, PETS, SPECIAL

YES = "yes"
NO = "no"
# This and OUT_OF_USE are values of the shelters table's column `status`.
IN_USE = "auto"
OUT_OF_USE = "exclude"

# These words mean that a building is out of use, in any column.
OUT_OF_USE_WORDS = (
    r"demolished|decommissioned|inactive|do not use|don'?t use|no longer|condemned|destroyed|deactivated"
    r"|permanently closed|closed permanently|out of service|not in use|torn down|razed"
)
# These words mean that a building is out of use only in a status column.
_RETIRED_WORDS = (
    r"retired|removed|deleted|sold|discontinued|abandoned|vacant|obsolete|unusable|unavailable|unsuitable|unsafe|former"
    r"|(?:not|un) ?(?:usable|available|approved|active|used|suitable)|construction|renovation|planned|proposed|future"
)
_IN_USE_WORDS = (
    r"active|open(ed)?|closed|inuse|inservice|available|approved|ready|standby|onstandby|alert|full|operational|current"
    r"|existing|primary|secondary|backup|reserve|usable|ok|good|new|added|reopened|auto"
)
SAFE_ROOM_PATTERN = r"safe ?room|fema (?:dome|(?:p-?)?361)|icc[ -]?500|(?<![\w#] )\bp-?361\b|[a-z] \(?p?361\)?$"
_SAFE_ROOM_DOUBT_WORDS = r"\b(?:no|not|non|needs?|planned|proposed|future|without|pending|denied|grant|applied)\b"
GROUP_WORDS = {
    GENERAL: r"general|gen\W?pop",
    SPECIAL: r"special\W?needs?|^special$|\bspns\b|\bsp\W+needs|^med(?:ical|bns)|medical (?:needs|shelter)",
    PETS: r"\bpets?\b|petfriendly",
}
# Phrases such as "no pets", which name a group that the shelter does not take.
_EXCLUDED_GROUP_PATTERN = (
    r"\b(?:no|not|non|without|except)\W+(?:for |an? )?(?:pets?|special\W?needs?)"
    r"|(?:pets?|needs?)(?: are|:)? not?\b(?! pets)"
)
UNKNOWN_WORDS = ("", "unk", "unknown", "na", "null", "tbd", "notavailable")


def yes_or_no(cell: str) -> str:
    """Read a cell as YES or NO. FEMA's codes for pet accommodations, such as COHABIT and ONSITE, mean yes."""
    word = keyword(cell.removesuffix(".0"))
    if cell in ("✓", "✔") or re.fullmatch(r"y|t|true|1|x|cohabit\w*|onsite|abut\w*|colocat\w*|allowed", word):
        return YES
    if word in UNKNOWN_WORDS:
        return ""
    if re.match(r"(?i)yes\b", cell):
        return YES
    if re.fullmatch("n|f|false|0|none", word) or re.match(r"(?i)not?\b", cell):
        return NO
    raise ValueError(cell)


def takes_group(cell: str, group: str) -> str:
    """Read a cell under a header that asks about one group, such as "Pets allowed"."""
    if group in groups_named(cell).split("+"):
        return YES
    return yes_or_no(cell)


def groups_named(cell: str) -> str:
    """Return the groups that a cell names, joined by "+". A pet-friendly shelter is for the general population too."""
    text = re.sub(_EXCLUDED_GROUP_PATTERN, " ", cell.casefold())
    named = [group for group, words in GROUP_WORDS.items() if re.search(words, text)]
    if named == [PETS]:
        return f"{GENERAL}+{PETS}"
    return "+".join(named)


def status(cell: str) -> str:
    """Read a status column. "Closed" means only that the shelter is not open today."""
    word = keyword(cell)
    if word in (OUT_OF_USE, "build"):
        return word
    if re.search(rf"\b(?:{OUT_OF_USE_WORDS}|{_RETIRED_WORDS})\b", cell.casefold()):
        return OUT_OF_USE
    if word in UNKNOWN_WORDS:
        return ""
    if re.fullmatch(_IN_USE_WORDS, word):
        return IN_USE
    raise ValueError(cell)


def status_in_note(cell: str) -> str:
    """Return OUT_OF_USE if free text says that the building is out of use, and "" otherwise."""
    return OUT_OF_USE if re.search(rf"\b(?:{OUT_OF_USE_WORDS})\b", cell.casefold()) else ""


def retrofit_mark(cell: str) -> str:
    """Read a yes or no, or Florida's marks: R for a retrofit, and A for as built."""
    if keyword(cell) == "r":
        return YES
    if keyword(cell) in ("a", "ar"):
        return ""
    return yes_or_no(cell)


def describes_safe_room(cell: str) -> bool:
    """Return whether free text seems to call a building a safe room. This prompts a question, and changes no rating."""
    text = cell.casefold()
    return bool(re.search(SAFE_ROOM_PATTERN, text)) and not re.search(_SAFE_ROOM_DOUBT_WORDS, text)
