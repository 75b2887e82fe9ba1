"""The planner's answers about a file. Every way of importing takes this one set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ImportOptions:
    """What the planner says about a file. Whatever is left out here, the import suggests for itself.

    Attributes
    ----------
    columns
        The header to read for each field, or "" for none. "A+B" names two columns.
    crs
        The coordinate system, such as "EPSG:2263", where the file does not give it.
    kind
        "existing", "temporary" or "candidate", for shelters that the file does not rate. "" leaves it to be asked.
    default_capacity
        The spaces of a shelter whose capacity is unknown.
    area_per_person, special_area_per_person
        The floor area of one space, in the floor area column's unit. They start at 20 and 60 square feet.
    where
        For each header, the values of the rows to keep.
    regions
        The US states or counties whose rows are kept.
    merge_by
        Rows that agree in these columns are combined into one site.
    unit
        The unit of distances: "miles", "km", "m" or "ft".
    categories
        For each zone, the weakest hurricane category that evacuates it.
    groups, kind_by_rating
        Whether to read which groups a shelter serves, and to take its kind from its wind rating. Both are always
        done for an import into a study.
    approximate
        Whether to place rows without coordinates at their ZIP area, town or county.
    people_per_family
        The size of a family, where capacity is counted in families.
    as_sites
        Whether to combine buildings that share a name and a campus.
    layer
        The sheet or layer to read.
    ignored
        The headers of columns that must not be used or asked about.
    values
        For each header, what each of its values means.
    retrofitted
        For each building, by the name that the review gives it, whether it is built or retrofitted for hurricanes.
    keep_marked
        Whether to keep rows that are hidden, struck out or repeated.
    outside
        Which shelters outside the study's counties to keep: "all", those "nearby", or "none".
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    crs: str | None = None
    kind: str = "existing"
    default_capacity: float | None = None
    area_per_person: float | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    regions: Sequence[str] = ()
    merge_by: Sequence[str] = ()
    unit: str | None = None
    categories: Mapping[str, object] = field(default_factory=dict)
    groups: bool = False
    special_area_per_person: float | None = None
    approximate: bool = False
    people_per_family: float | None = None
    as_sites: bool = False
    kind_by_rating: bool = False
    layer: str | None = None
    ignored: Sequence[str] = ()
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    retrofitted: Mapping[str, bool] = field(default_factory=dict)
    keep_marked: bool = False
    outside: str | None = None


NO_ANSWERS = ImportOptions(kind="")
