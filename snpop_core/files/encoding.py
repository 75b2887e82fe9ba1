"""Decode text and JSON files, detecting the encoding that they were saved in."""

import codecs
import json
import re
from typing import Any

from snpop_core.files.problems import Problem, refusal

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_ENCODINGS = ("cp1252", "mac_roman", "cp850", "cp1250")  # most likely first
_OTHER_ENCODINGS = [
    "cp932",
    "gb18030",
    "big5",
    "cp950",
    "cp949",
    "euc_jp",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
]
# The non-ASCII characters that are most likely in real text, which count toward an encoding's score.
_COMMON_CHARACTERS = set("àáâãäåæçèéêëíîïñóôõöøùúüßÀÁÉÈÍÑÓÖØÅÄÜÚÇ’‘“”–—°€£\xa0łąęśćżźńčšžřěůőű")
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
# Matches the JSON escapes that are not valid text (a null or half a surrogate pair). Group 1 matches valid escapes.
_JSON_ESCAPE = re.compile(r"(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w|\\u0000", re.IGNORECASE)
_NULL_PADDING = re.compile(
    r'(?<!\x00)\x00+(?=[\r\n,;\t|"])'
)  # Fixed-width exports pad the end of a cell with null bytes.
_SAMPLE_LENGTH = 200_000


def _latin_score(sample: bytes, encoding: str) -> float:
    """Score how plausible a Latin encoding is, by whether the non-ASCII characters look like parts of words."""
    text = sample.decode(encoding, errors="replace")
    implausible = len(re.findall(r"[a-z][À-Þ]|\ufffd|[A-Za-z][‘“”€£°][a-z]", text))
    return (
        sum(1 if char in _COMMON_CHARACTERS else 0.4 * char.isalpha() for char in text if char > "\x7f")
        - 2 * implausible
    )


def _detect_encoding(data: bytes) -> str:
    """Return the most likely encoding of data that is not UTF-8.

    Text in a Latin alphabet has occasional accented letters among ASCII ones. Text in other scripts has long runs of
    non-ASCII bytes.
    """
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_LENGTH]
    runs = re.findall(rb"(?:[\x80-\xff][\x40-\x7e\x80-\xff]){2,}|[\x80-\xff]{3,}", sample)
    if sum(map(len, runs)) > len(re.findall(rb"[\x80-\xff]", sample)) / 2 and max(map(len, runs)) > 4:
        words = re.findall(rb"[\x80-\xff]+", sample)
        if all(re.fullmatch(rb"[\xa8\xc0-\xdf][\xb8\xe0-\xff]+", word) for word in words):
            return "cp1251"  # These are a few capitalized Cyrillic names, which is too little for the library.
        from charset_normalizer import from_bytes

        if best := from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=_OTHER_ENCODINGS).best():
            return best.encoding
    return max(_LATIN_ENCODINGS, key=lambda encoding: _latin_score(sample, encoding))


def _decode_unknown(data: bytes) -> tuple[str, str]:
    """Decode data that is not valid UTF-8, and return the text and the name of the encoding that was used.

    UTF-8 text with only a few bytes pasted in from Windows-1252 is still read as UTF-8.
    """
    text = data.decode(errors="surrogateescape")
    undecoded = len(_UNDECODED_BYTE.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 3 * undecoded:
        fixed = _UNDECODED_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return fixed, "UTF-8 with some Windows-1252"
    encoding = _detect_encoding(data)
    return data.decode(encoding), encoding


def decode(data: bytes, file: str, encoding: str | None = None) -> tuple[str, list[Problem]]:
    """Return a file's text and a list of warnings. There is a warning if the encoding had to be inferred."""
    advice = "Save it as UTF-8 (in Excel: CSV UTF-8)."
    warnings = []
    encoding = encoding or next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text, encoding = _decode_unknown(data)
            example = next(
                iter(re.findall(r"[^,;\t\r\n\"]{0,20}[^\x00-\x7f][^,;\t\r\n\"]{0,20}", text[:_SAMPLE_LENGTH])), ""
            )
            message = f"The file is not UTF-8, so it was read as {encoding}. Check that “{example}” is right."
            warnings.append(
                Problem(message, file, mend="If that text is wrong, save the file as UTF-8 (in Excel: CSV UTF-8).")
            )
    except (UnicodeDecodeError, LookupError):
        raise refusal(f"The file cannot be read as {encoding} text.", advice, file) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text and "\x00" in (text := _NULL_PADDING.sub("", text)):
        raise refusal("This is not a text file.", advice, file)
    return text, warnings


def _fixed_escape(escape: re.Match[str]) -> str:
    """Fix one JSON escape. A null is removed, and half of a surrogate pair becomes the replacement character."""
    if escape[1]:
        return escape[1]
    return "" if escape[0] == "\\u0000" else "\ufffd"


def parse_json(text: str, file: str) -> Any:
    """Parse JSON text, or raise a StudyError that says what is wrong with it."""
    if "\\" in text:
        text = _JSON_ESCAPE.sub(_fixed_escape, text)
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise refusal(
            f"This is not valid JSON: {error.msg.lower()}.", "Correct the file at that line.", file, error.lineno
        ) from None
    except ValueError:
        raise refusal(
            "The file contains a number that is thousands of digits long.", "Export it again.", file
        ) from None
    except RecursionError:
        raise refusal(
            "The JSON is nested deeper than the limit of about 1,000 levels.", "Export it again.", file
        ) from None
