"""What a user can tell an import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ImportOptions:
    """`columns` corrects the guess: field → header, or "" for none. A+B joins two headers."""

    columns: Mapping[str, str] = field(default_factory=dict)
    crs: str | None = None
    kind: str = "existing"  # of shelters that name none
    default_capacity: float | None = None  # for unknown ones; without it their rows are left out, and listed
    area_per_person: float | None = None  # in the floor area column's unit; 20 sq ft where its header names feet
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)  # keep rows whose column has one of these values
    regions: Sequence[str] = ()  # keep rows in these US states or counties
    merge_by: Sequence[str] = ()  # rows that agree in these columns are buildings of one site
    unit: str | None = None  # of distances: miles, km, m or ft
    categories: Mapping[str, object] = field(default_factory=dict)  # of zones: the one that first empties each
    groups: bool = False  # read whom shelters serve from columns such as Pet_Friendly
    special_area_per_person: float | None = None  # in special-needs shelters; three times the usual by default
    approximate: bool = False  # place rows without coordinates at their ZIP area, town or county
    people_per_family: float | None = None  # where capacity is counted in families
    as_sites: bool = False  # shelters: merge a site's like buildings, and believe a column that marks them hardened
    kind_by_rating: bool = False  # a building that the list rates is existing at 5, else temporary; `as_sites` does so
    layer: str | None = None  # the answer, where several of a file's layers could hold the table
