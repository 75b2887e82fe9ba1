"""Bytes to text, whatever program saved them."""

import codecs
import json
import re
from typing import Any

from snpop_core.files.problems import Problem, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "mac_roman", "cp850", "cp1250")  # the likelier first
_OTHERS = ["cp932", "gb18030", "big5", "cp950", "cp949", "euc_jp", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_USUAL = set("àáâãäåæçèéêëíîïñóôõöøùúüßÀÁÉÈÍÑÓÖØÅÄÜÚÇ’‘“”–—°€£\xa0łąęśćżźńčšžřěůőű")
_STRAY = re.compile("[\udc80-\udcff]")
_HALF_PAIR = re.compile(
    r"(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w|\\u0000", re.IGNORECASE
)  # no text holds these
_PADDING = re.compile(r'(?<!\x00)\x00+(?=[\r\n,;\t|"])')  # at a cell's end, as fixed-width exports leave it
_SAMPLE = 200_000


def _latin_score(sample: bytes, encoding: str) -> float:
    """How much the letters beyond ASCII look like words."""
    text = sample.decode(encoding, errors="replace")
    odd = len(re.findall(r"[a-z][À-Þ]|\ufffd|[A-Za-z][‘“”€£°][a-z]", text))
    return sum(1 if char in _USUAL else 0.4 * char.isalpha() for char in text if char > "\x7f") - 2 * odd


def _guess(data: bytes) -> str:
    """Latin alphabets have a stray accent among ASCII letters; other scripts have runs of high bytes."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    runs = re.findall(rb"(?:[\x80-\xff][\x40-\x7e\x80-\xff]){2,}|[\x80-\xff]{3,}", sample)
    if sum(map(len, runs)) > len(re.findall(rb"[\x80-\xff]", sample)) / 2 and max(map(len, runs)) > 4:
        words = re.findall(rb"[\x80-\xff]+", sample)
        if all(re.fullmatch(rb"[\xa8\xc0-\xdf][\xb8\xe0-\xff]+", word) for word in words):
            return "cp1251"  # a few capitalised names, which are too little for the library
        from charset_normalizer import from_bytes

        if best := from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=_OTHERS).best():
            return best.encoding
    return max(_LATIN, key=lambda encoding: _latin_score(sample, encoding))


def _guessed(data: bytes) -> tuple[str, str]:
    """The text and its encoding's name. UTF-8 with a few bytes pasted in from elsewhere stays UTF-8."""
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 3 * strays:
        mended = _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return mended, "UTF-8 with some Windows-1252"
    encoding = _guess(data)
    return data.decode(encoding), encoding


def decode(data: bytes, file: str, encoding: str | None = None) -> tuple[str, list[Problem]]:
    """The text, and a warning where its code page had to be guessed."""
    mend = "Save it as UTF-8 (in Excel: CSV UTF-8)."
    warnings = []
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text, encoding = _guessed(data)
            example = next(iter(re.findall(r"[^,;\t\r\n\"]{0,20}[^\x00-\x7f][^,;\t\r\n\"]{0,20}", text[:_SAMPLE])), "")
            message = f"The file is not UTF-8, and was read as {encoding}: check that “{example}” is right."
            warnings.append(Problem(message, file, mend=f"If it is not: {mend}"))
    except (UnicodeDecodeError, LookupError):
        raise refusal(f"The file cannot be read as {encoding} text.", mend, file) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text and "\x00" in (text := _PADDING.sub("", text)):
        raise refusal("This is not a text file.", mend, file)
    return text, warnings


def _mended_escape(escape: re.Match[str]) -> str:
    """A sound escape stays, a null goes, and half a surrogate pair becomes the replacement character."""
    if escape[1]:
        return escape[1]
    return "" if escape[0] == "\\u0000" else "\ufffd"


def parse_json(text: str, file: str) -> Any:
    if "\\" in text:
        text = _HALF_PAIR.sub(_mended_escape, text)
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise refusal(f"This is not valid JSON: {error.msg.lower()}.", "Fix it there.", file, error.lineno) from None
    except ValueError:
        raise refusal("It holds a number of thousands of digits.", "Export it again.", file) from None
    except RecursionError:
        raise refusal("It is nested deeper than the limit of about 1,000 levels.", "Export it again.", file) from None
