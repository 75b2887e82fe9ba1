"""The planner's choices about how to read a file. The dashboard, the command line and the API all use them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ImportOptions:
    """Choices about how `import_table` reads a file. The import makes its own suggestion for anything left unset.

    Pass ``kind="temporary"`` unless you know that the buildings are rated for major hurricanes. The default,
    "existing", counts a building that has no wind rating as safe in a Category 5, which can hide a deficit.

    An import may return `Imported.questions`. Each has a `text` and a list of `choices`, and each choice has a `label`.
    To answer one, pick a choice, and call `import_table` again with the options that ``choice.applied(options)``
    returns. You can also set the attributes below yourself.

    Attributes
    ----------
    columns : mapping of str to str, optional
        For each field, the header of the column to read, such as ``{"capacity": "EVAC_CAP"}``. Use "" to read no
        column for a field. The fields of each table are:

        - shelters: id, name, lat, lon, capacity, floor_area, planned (the spaces planned for use), kind, rated_to,
          floods_from, zone, safe, retrofitted, status, serves, general, special, pets, address, town,
          cost_per_evacuee, fixed_cost, capacity_cost, min_capacity and upgrades.
        - origins: id, name, lat, lon, population, priority, group, area and zone.
        - depots: id, name, lat and lon.
        - demand: scenario, origin, evacuees and travel_factor.
        - distances: from, to and miles.
        - schools: id, name, lat, lon, enrollment, level, status and virtual.
        - zones: zone and category.
        - surge: category.
        - roads: id, name, ref (the route number), class, status, access, oneway, oneway_tags, bridge, tunnel and mph.

        "A+B" joins the text of columns A and B, with a space for a name and with nothing between them for an id. For a
        shelter's rating, flooding, retrofit, status or groups, it reads each column separately and uses both. For a
        number, only one of the two may be filled in each row, because snpop does not add columns together.
    crs : str, optional
        The coordinate system, such as "EPSG:2263". By default it is the file's own, or else latitude and longitude.
    kind : str, default "existing"
        The kind of the shelters that have no wind rating in the file: "existing" (built or retrofitted for
        hurricanes), "temporary" (not rated for major hurricanes) or "candidate" (not built yet). With "", the import
        asks a question instead.
    default_capacity : float, optional
        The number of spaces to give a shelter whose capacity is unknown.
    area_per_person : float, optional
        The floor area of one general population space, in the unit of the floor area column. The default is 20 if
        that column is in square feet.
    where : mapping of str to sequence of str, optional
        A filter. For each header, it gives the values of the rows to keep.
    regions : sequence of str, optional
        The US states or counties whose rows are kept.
    merge_by : sequence of str, optional
        Headers of columns. Rows that have the same values in these columns are combined into one site.
    unit : str, optional
        The unit of distances: "miles", "km", "m" or "ft". By default it is inferred from the header and the values.
    categories : mapping, optional
        For each zone, the weakest hurricane category that evacuates it: 1 to 5, or "none".
    groups : bool, default False
        Whether to read which groups each shelter serves: general population, special needs or pets. This is always
        done when `import_table` is given a study.
    special_area_per_person : float, optional
        The floor area of one special needs space. The default is three times `area_per_person`, or 60 square feet.
    approximate : bool, default False
        Whether to place a row that has no coordinates at the center of its ZIP area, town or county.
    people_per_family : float, optional
        The number of people per family, for a file that counts capacity in families.
    as_sites : bool, default False
        Whether to combine buildings that have the same name, and are within half a mile, into one site. Buildings that
        differ in kind, groups, rating, flooding or status stay separate.
    kind_by_rating : bool, default False
        Whether a shelter's wind rating decides its kind. This is always done when `import_table` is given a study.
    layer : str, optional
        The name of the sheet or map layer to read. By default the best match for the table is read.
    ignored : sequence of str, optional
        The headers of columns that the import must not use or ask about.
    values : mapping, optional
        For each header, what the column's values mean, such as ``{"Status": {"Pending": "exclude"}}``.
    retrofitted : mapping of str to bool, optional
        Whether each building is built or retrofitted for hurricanes, by its name in `Imported.buildings`.
    keep_marked : bool, default False
        Whether to keep rows that are hidden, struck out, repeated, or marked in their name as out of use.
    outside : str, optional
        Which shelters outside the study's counties to keep: "all" (the default), "nearby" or "none". "nearby" keeps
        every county that has a ZIP area's center within 25 miles of an evacuation area. It needs a study.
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


NO_ANSWERS = ImportOptions(kind="")  # the options before the planner has answered any question
