"""The locations of the files that ship with snpop, whether it runs from a Git clone or an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_CLONE = _PACKAGE.parent
_ROOT = (
    _CLONE if (_CLONE / "data" / "geo").is_dir() and (_CLONE / "pyproject.toml").is_file() else _PACKAGE / "_bundled"
)

GEO = _ROOT / "data" / "geo"
STUDIES = _ROOT / "data" / "studies"
STREAMLIT_CONFIG = _ROOT / ".streamlit" / "config.toml"
TURNOUT = _ROOT / "data" / "turnout.json"
SOURCES = _ROOT / "data" / "sources.toml"
FLOODING = _ROOT / "data" / "flooding.json"
