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

# What a source can provide. "people" is the population of census block groups, and "storms" is the active storms.
DATA_KINDS = ("people", "zones", "surge", "shelters", "schools", "roads", "storms")
FEMA_SOURCE_ID = "shelters"  # the id of the nationwide list, which is used when a state publishes no list
# The keys of a source in sources.toml whose value is a string, and those whose value is a list of strings.
_TEXT_KEYS = ("what", "title", "publisher", "url", "column")
_LIST_KEYS = ("layers", "covers", "fields")
_ALLOWED_KEYS = (*_TEXT_KEYS, *_LIST_KEYS, "megabytes")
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
    """One data set that snpop can download. The comments in data/sources.toml explain each field."""

    id: str
    kind: str  # one of DATA_KINDS; sources.toml gives it under the key "what"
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


def user_catalog_path() -> Path:
    """Return the path of the user's own catalog: SNPOP_SOURCES, or else sources.toml in the user's settings folder."""
    default = platformdirs.user_config_path("snpop", appauthor=False) / "sources.toml"
    return Path(os.environ.get("SNPOP_SOURCES") or default)


def _is_web_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and bool(parts.hostname)


def _fix_for(key: str, value: object) -> str:
    """Return advice on how to fix one line of sources.toml, or "" if its key is known and its value is usable."""
    if key not in _ALLOWED_KEYS:
        return f"{suggestion(key, _ALLOWED_KEYS)}Use one of {', '.join(_ALLOWED_KEYS)}."
    if key == "megabytes":
        is_size = isinstance(value, int | float) and 0 <= value < 1e9
        return "" if is_size else "Give a number, such as 5."
    if key in _LIST_KEYS:
        is_list = isinstance(value, list) and all(isinstance(item, str) for item in value)
        return "" if is_list else 'Give a list of values in quotes, such as ["12", "48039"].'
    if not isinstance(value, str):
        return "Put the value in quotes."
    if key == "what" and value not in DATA_KINDS:
        return f"Use one of {', '.join(DATA_KINDS)}."
    if key == "url" and value and not _is_web_url(value):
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


def _entry_from_toml(id: str, table: dict[str, Any]) -> Entry:
    lists: dict[str, Any] = {key: tuple(table[key]) for key in _LIST_KEYS if key in table}
    values = table | lists
    return Entry(id, kind=values.pop("what"), **values)


def entries(kind: str = "") -> list[Entry]:
    """Return the sources that are turned on, for one kind of data or for all. The user's new sources come first."""
    tables = _read(paths.SOURCES)
    user_file = user_catalog_path()
    if user_file.exists() or os.environ.get("SNPOP_SOURCES"):
        for id, table in _read(user_file).items():
            if id in tables:
                tables[id] |= table
            elif {"what", "url"} <= table.keys():
                tables = {id: table, **tables}
            else:
                fix = f"{suggestion(id, tables)}A new source needs both “what” and “url”."
                raise refusal(f"There is no source {quoted(id)} to correct.", fix, str(user_file))
    found = [_entry_from_toml(id, table) for id, table in tables.items()]
    return [entry for entry in found if entry.url and kind in ("", entry.kind)]


def hosts() -> frozenset[str]:
    """Return the host of every source, with its port if the URL names one."""
    return frozenset(urlsplit(entry.url).netloc.lower() for entry in entries())


def active_storms_url() -> str:
    """Return the URL of the list of active storms. Raise StudyError if the user has turned that source off."""
    for entry in entries("storms"):
        return entry.url
    raise refusal("The source of active storms is turned off.", "Give [storms] a url.", str(user_catalog_path()))
