"""Parse latitudes and longitudes as people write them: 30°42'00"N, -88:06, 30d42m, W88 06.5 and 0880600W."""

import math
import re

_COMPASS_LETTERS = {
    "north": "n",
    "norte": "n",
    "nord": "n",
    "south": "s",
    "sur": "s",
    "sud": "s",
    "sul": "s",
    "east": "e",
    "este": "e",
    "est": "e",
    "west": "w",
    "oeste": "w",
    "ouest": "w",
}
_ANGLE_PATTERN = re.compile(r"([nsew]?) *([-+−–]?) *(\d[^a-z]*?) *([nsewo]?)\.?")
_COORDINATE_PATTERN = r"(?:[NSEW] ?)?[-+−]?\d[\d.°ºª˚'’′\"”″: ]*"
COORDINATE_PAIR_PATTERN = re.compile(
    r"(?<![\w.,])([-+−]?\d{1,3}\.\d+)°? *[,; ] *([-+−]?\d{1,3}\.\d+)(?![\w.])(?!°? ?[EWO]\b)"
    rf"|({_COORDINATE_PATTERN}[NS])[,; ]*({_COORDINATE_PATTERN}[EWO])\b"
    r"|([-+]?\d{1,2}[°º][\d.'’′\"”″ ]+)[,;] *([-+]?\d{1,3}[°º][\d.'’′\"”″ ]+)"
)


def parse_angle(text: str) -> float:
    """Parse a latitude or longitude into decimal degrees. Return NaN if the text is not one."""
    text = re.sub(
        r"[a-z]{3,}", lambda word: _COMPASS_LETTERS.get(word[0], word[0]), " ".join(text[:60].casefold().split())
    )
    text = re.sub(r"(?<=\d) ?(?:deg|d|o)(?= ?\d)|(?<=\d) ?(?:deg|d)(?![a-z])", "°", text)
    text = re.sub(r"(?<=\d) ?(?:min|m)(?: ?([\d.,]+) ?(?:sec|s))?", lambda found: f"'{found[1] or ''}", text)
    if (
        not (match := _ANGLE_PATTERN.fullmatch(text))
        or (match[1] and match[4])
        or re.match(r"\d+ ?['’′]|.*, ", match[3])
    ):
        return math.nan
    hemisphere = match[1] or match[4]
    groups = re.findall(r"\d+", match[3])
    parts = re.findall(r"\d+(?:[.,]\d+)?", match[3])
    if len(groups) == 4:  # with any separators, the last two numbers are seconds and their decimals
        parts = [*groups[:2], ".".join(groups[2:])]
    elif hemisphere and len(parts) == 1 and (packed := re.fullmatch(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)", parts[0])):
        parts = list(packed.groups())
    values = [float(part.replace(",", ".")) for part in parts]
    if len(values) > 3 or values[0] > 360 or max(values[1:], default=0) > 60 or any(value % 1 for value in values[:-1]):
        return math.nan
    negative = hemisphere in ("s", "w", "o") or match[2] not in ("", "+")
    return sum(value / 60**place for place, value in enumerate(values)) * (-1 if negative else 1)


def pair_in(text: str) -> tuple[str, str]:
    """Return the last pair of coordinates in a text, as latitude and longitude, or two empty strings."""
    if named := re.search(r"latitude\W+?(-?[\d.]+).*longitude\W+?(-?[\d.]+)", text[:2000], re.DOTALL):
        return named[1], named[2]
    found = COORDINATE_PAIR_PATTERN.findall(text[-400:])
    first, second = [part.strip() for part in found[-1] if part] if found else ("", "")
    return (second, first) if "POINT" in text.upper() and re.search(r"(?i)point ?\(", text) else (first, second)
