"""Read the catalog of public sources: data/sources.toml, with any corrections from the user's own sources.toml."""

import os
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import platformdirs

from snpop_core import paths
from snpop_core.files.problems import Problem, StudyError, quoted, refusal, suggestion

KINDS = ("people", "zones", "surge", "shelters", "schools", "roads", "storms")
FEMA_SHELTERS = "shelters"  # the id of the nationwide list, which is used when a state publishes no list
_TEXTS = ("what", "title", "publisher", "url", "column")
_LISTS = ("layers", "covers", "fields")
_KEYS = (*_TEXTS, *_LISTS, "megabytes")
# Since 2022 the Census Bureau has filed Connecticut by planning region. These regions hold each county's towns.
_PLANNING_REGIONS = {
    "09001": ("09120", "09140", "09190"),
    "09003": ("09110", "09140", "09160"),
    "09005": ("09140", "09160", "09190"),
    "09007": ("09130",),
    "09009": ("09140", "09170"),
    "09011": ("09130", "09150", "09180"),
    "09013": ("09110", "09150"),
    "09015": ("09150", "09180"),
}


@dataclass(frozen=True)
class Entry:
    """One public source. The comments in data/sources.toml explain each field."""

    id: str
    what: str
    url: str
    title: str = ""
    publisher: str = ""
    layers: tuple[str, ...] = ()
    covers: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()
    column: str = ""
    megabytes: float = 0

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def credit(self) -> str:
        """The source's title and publisher, for notes and messages."""
        return f"{self.title or self.id} ({self.publisher or self.host})"

    def covers_county(self, county: str) -> bool:
        """Return whether the source covers the county with this FIPS code."""
        return not self.covers or county.startswith(self.covers)

    def addresses(self, counties: Iterable[str]) -> list[str]:
        """Return the URLs that cover these counties, without duplicates."""
        urls = (
            self.url.replace("{county}", code).replace("{county_2020}", county).replace("{state}", county[:2])
            for county in counties
            for code in _PLANNING_REGIONS.get(county, (county,))
        )
        return list(dict.fromkeys(urls))


def own_file() -> Path:
    """Return the path of the user's own catalog: SNPOP_SOURCES, or else sources.toml in the user's settings folder."""
    default = platformdirs.user_config_path("snpop", appauthor=False) / "sources.toml"
    return Path(os.environ.get("SNPOP_SOURCES") or default)


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and bool(parts.hostname)


def _fix_for(key: str, value: object) -> str:
    """Return advice on how to fix a catalog value, or "" if the value is valid."""
    if key not in _KEYS:
        return f"{suggestion(key, _KEYS)}Use one of {', '.join(_KEYS)}."
    if key == "megabytes":
        is_size = isinstance(value, int | float) and 0 <= value < 1e9
        return "" if is_size else "Give a number, such as 5."
    if key in _LISTS:
        is_list = isinstance(value, list) and all(isinstance(item, str) for item in value)
        return "" if is_list else 'Give a list of values in quotes, such as ["12", "48039"].'
    if not isinstance(value, str):
        return "Put the value in quotes."
    if key == "what" and value not in KINDS:
        return f"Use one of {', '.join(KINDS)}."
    if key == "url" and value and not _is_address(value):
        return 'Give an address that starts with https://, or "" to turn the source off.'
    return ""


def _read(path: Path) -> dict[str, dict[str, Any]]:
    """Read and check a catalog file, and return its tables by source id."""
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise refusal(
            f"The list of sources cannot be read: {error}.", "Fix the file, or remove it.", str(path)
        ) from error
    for id, table in tables.items():
        if not isinstance(table, dict):
            raise refusal(
                f"{quoted(id)} does not belong to any source.",
                "Put it under a source's heading, such as [shelters].",
                str(path),
            )
        for key, value in table.items():
            if fix := _fix_for(key, value):
                problem = Problem(f"{quoted(value)} cannot be used.", str(path), column=f"{id}.{key}", mend=fix)
                raise StudyError([problem])
    return tables


def _entry(id: str, table: dict[str, Any]) -> Entry:
    lists: dict[str, Any] = {key: tuple(table[key]) for key in _LISTS if key in table}
    return Entry(id, **(table | lists))


def entries(what: str = "") -> list[Entry]:
    """Return the sources that are turned on, for one kind of data or for all. The user's new sources come first."""
    tables = _read(paths.SOURCES)
    user_file = own_file()
    if user_file.exists() or os.environ.get("SNPOP_SOURCES"):
        for id, table in _read(user_file).items():
            if id in tables:
                tables[id] |= table
            elif {"what", "url"} <= table.keys():
                tables = {id: table, **tables}
            else:
                fix = f"{suggestion(id, tables)}A new source needs both “what” and “url”."
                raise refusal(f"There is no source {quoted(id)} to correct.", fix, str(user_file))
    found = [_entry(id, table) for id, table in tables.items()]
    return [entry for entry in found if entry.url and what in ("", entry.what)]


def hosts() -> frozenset[str]:
    """Return the host of every source, with its port if the URL names one."""
    return frozenset(urlsplit(entry.url).netloc.lower() for entry in entries())


def active_storms_url() -> str:
    for entry in entries("storms"):
        return entry.url
    raise refusal("The source of active storms is turned off.", "Give [storms] a url.", str(own_file()))
