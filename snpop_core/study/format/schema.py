"""Define every table, column and setting of a study.

The file readers, the checks, the dashboard's editors and docs/format.md are all driven by this one schema.
"""

from dataclasses import dataclass, replace
from typing import Literal

FORMAT = 3  # the newest format version
GENERAL = "general"
SPECIAL = "special"
PETS = "pets"
NO_ROUTE = "none"  # entered as a distance, it means that the trip is impossible


@dataclass(frozen=True)
class Field:
    """A column of a table, or a setting.

    A blank cell takes the value `default`. If `default` is None, the cell stays blank: "" for text, NaN in a number
    column, and None in a setting.
    """

    name: str
    type: Literal["text", "number"]
    label: str
    help: str
    unit: str = ""  # it also decides how a number may be written: see checking/columns.py
    required: bool = False
    default: float | str | None = None
    minimum: float = 0.0
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    refers_to: tuple[str, ...] = ()  # the tables whose ids this column may hold
    candidates_only: bool = False
    section: str = ""  # a setting's section in study.toml
    since: int = 1  # the first format version that has this field
    may_be_none: bool = False  # from format 2 on, a cell may say "none", which is read as infinity

    @property
    def title(self) -> str:
        """The label, followed by the unit unless the label already ends with it."""
        label_is_enough = not self.unit or self.label.lower().endswith(self.unit)
        return self.label if label_is_enough else f"{self.label} ({self.unit})"

    @property
    def full_help(self) -> str:
        """The help, followed by the allowed values and the rows that it applies to, for the manual and `help()`."""
        text = self.help
        if self.choices:
            text += f" The allowed values are {', '.join(f'`{choice}`' for choice in self.choices)}."
        if self.candidates_only:
            text += " It applies only to candidate sites."
        return text


@dataclass(frozen=True)
class Table:
    """One CSV file of a study. The `key` columns identify a row."""

    name: str
    label: str
    help: str
    key: tuple[str, ...]
    fields: tuple[Field, ...]
    required: bool = False
    since: int = 1

    @property
    def file(self) -> str:
        return f"{self.name}.csv"

    @property
    def columns(self) -> list[str]:
        return [field.name for field in self.fields]

    def field(self, name: str) -> Field:
        return self.fields[self.columns.index(name)]

    def in_format(self, number: int) -> "Table":
        """Return the table as it is defined in the given format version."""
        fields = tuple(field for field in self.fields if field.since <= number)
        if number == 1:
            fields = tuple(replace(field, may_be_none=False) for field in fields)
        return replace(self, fields=fields)


def _reference(name: str, label: str, help: str, *tables: str) -> Field:
    return Field(name, "text", label, help, required=True, refers_to=tables)


# fmt: off
_ID = Field("id", "text", "ID", "A short code that no other row of this table uses.", required=True)
_NAME = Field("name", "text", "Name", "The name shown on maps and in reports. If you leave it blank, the ID is shown.")
_LAT = Field("lat", "number", "Latitude", "The latitude in decimal degrees (WGS 84). North is positive.",
             "degrees", True, minimum=-90, maximum=90)
_LON = Field("lon", "number", "Longitude", "The longitude in decimal degrees (WGS 84). West is negative.",
             "degrees", True, minimum=-180, maximum=180)
_SCENARIO = _reference("scenario", "Storm", "The ID of a storm.", "scenarios")

_ORIGINS = Table("origins", "Evacuation areas", "The areas that people evacuate from.", ("id",), (
    _ID, _NAME, _LAT, _LON,
    Field("population", "number", "Population",
          "The number of residents in this row's group. If an area has a row for each of several groups, those rows "
          "add up to its population. It is used to draw the area and to estimate shelter demand.", "people"),
    Field("priority", "number", "Priority",
          "A multiplier on the cost of leaving a person from this area unsheltered. 2 doubles that cost.",
          "×", default=1.0),
    Field("group", "text", "Group",
          "The group that these people belong to, as one word: general (general population), special (special needs), "
          "pets, or a word of your own. An area with two groups has two rows.",
          default=GENERAL, since=2),
), required=True)

_SHELTERS = Table("shelters", "Shelters", "Existing and temporary shelters, and candidate sites.", ("id",), (
    _ID, _NAME,
    Field("kind", "text", "Kind",
          "The kind of site: a hurricane shelter (existing), a building not rated for major hurricanes (temporary), "
          "or a site where a shelter could be built (candidate). Existing and temporary shelters both stand today.",
          required=True, choices=("existing", "temporary", "candidate")),
    _LAT, _LON,
    Field("capacity", "number", "Capacity",
          "The number of shelter spaces. For a candidate site, this is the most spaces that can be built.",
          "spaces", required=True),
    Field("cost_per_evacuee", "number", "Operating cost per person",
          "The operating cost of sheltering people here, in dollars per person per storm.", "$", default=0.0),
    Field("status", "text", "Status",
          "Choose auto to let snpop decide, build to require that a candidate site is built, "
          "or exclude to leave any shelter or site out of the plan.",
          default="auto", choices=("auto", "build", "exclude")),
    Field("fixed_cost", "number", "Fixed cost to build", "The up-front cost of building here, regardless of size.",
          "$", default=0.0, candidates_only=True),
    Field("capacity_cost", "number", "Cost per space", "The up-front cost that grows with size, in dollars per space.",
          "$", default=0.0, candidates_only=True),
    Field("min_capacity", "number", "Minimum size", "The fewest spaces that the plan may build if it uses this site.",
          "spaces", default=0.0, candidates_only=True),
    Field("upgrades", "text", "Retrofit of",
          "For a retrofit, the ID of the temporary shelter that it would replace. Leave it blank for a new building.",
          refers_to=("shelters",), candidates_only=True),
    Field("serves", "text", "Groups served",
          "The groups that this shelter accepts, joined by +, such as general+pets. "
          "Give a wing its own row if its spaces are reserved for one group.",
          default=GENERAL, since=2),
    Field("rated_to", "number", "Wind rating",
          "The strongest hurricane category of wind, at the site, in which the building can open. "
          "0 means that it never opens in a hurricane. If you leave it blank, snpop uses an assumed 2 for a site "
          "whose kind is temporary, and 5 for any other site.",
          "category", maximum=5, since=3),
    Field("floods_from", "text", "Floods from",
          "The weakest hurricane category whose storm surge reaches the building, according to your shelter list. "
          "Enter never if no hurricane's surge reaches it. Leave it blank if the list does not say.",
          "category", choices=("1", "2", "3", "4", "5", "never"), since=3),
), required=True)

_SCENARIOS = Table("scenarios", "Storms", "The storms to plan for. Each row is one scenario.", ("id",), (
    _ID, _NAME,
    Field("probability", "number", "Probability",
          "The chance that a storm, when one comes, is this one. "
          "If the probabilities do not sum to 1, each is divided by their sum.", required=True),
    Field("ship_factor", "number", "Shipping factor",
          "A multiplier on the cost of shipping supplies in this storm.", "×", default=1.0),
    replace(_LAT, required=False, label="Landfall latitude",
            help="The latitude of landfall in decimal degrees (WGS 84). North is positive."),
    replace(_LON, required=False, label="Landfall longitude",
            help="The longitude of landfall in decimal degrees (WGS 84). West is negative."),
    Field("category", "text", "Category",
          "A label that groups similar storms. It is not the Saffir-Simpson number. The storms that snpop generates "
          "use storm (below hurricane strength), hurricane (Category 1 or 2) and intense (Category 3 to 5)."),
    Field("must_shelter", "text", "Planning standard",
          "Choose yes to require that the plan shelters everyone in this storm, even if its probability is 0.",
          default="no", choices=("yes", "no"), since=2),
), required=True)

_DEMAND = Table("demand", "Evacuees",
                "The shelter demand of each area in each storm. An area with no row for a storm has no evacuees in it.",
                ("scenario", "origin"), (
    _SCENARIO,
    _reference("origin", "Evacuation area", "The ID of an evacuation area.", "origins"),
    Field("evacuees", "number", "Evacuees", "The number of people who need a public shelter.", "people", required=True),
    Field("travel_factor", "number", "Travel factor",
          "A multiplier on the travel cost of these evacuees, to allow for congestion.", "×", default=1.0),
), required=True)

_DEPOTS = Table("depots", "Depots", "The warehouses that ship supplies to shelters.", ("id",),
                (_ID, _NAME, _LAT, _LON))

_RESOURCES = Table("resources", "Resources", "The supplies that evacuees need, such as water and meals.", ("id",), (
    _ID, _NAME,
    Field("unit", "text", "Unit", "The unit that the resource is counted in, such as gallons or liters."),
    Field("per_evacuee", "number", "Need per evacuee", "The amount that one person needs in one storm.",
          "units", default=1.0),
    Field("ship_cost", "number", "Shipping cost", "The cost of moving one unit one mile.",
          "$ per unit-mile", default=0.0),
    Field("surplus_cost", "number", "Surplus cost", "The cost of each unit left unused at a shelter.",
          "$ per unit", default=0.0),
    Field("shortage_cost", "number", "Shortage cost", "The cost of each unit that is needed but not supplied.",
          "$ per unit", default=0.0),
    Field("holding_cost", "number", "Holding cost", "The cost of storing one unit at a new shelter for one year.",
          "$ per unit-year", default=0.0),
))

_STOCK = Table("stock", "Stock",
               "The supplies already stored at each site. A site with no row for a resource has none of it.",
               ("site", "resource"), (
    _reference("site", "Site", "The ID of a depot or a shelter. It cannot be a candidate site.",
               "shelters", "depots"),
    _reference("resource", "Resource", "The ID of a resource.", "resources"),
    Field("amount", "number", "Amount", "The amount stored at the site, in the resource's own unit.",
          "units", required=True),
))

_OUTAGES = Table("outages", "Outages",
                 "The sites that each storm closes or damages. A site with no row for a storm is fully usable in it.",
                 ("scenario", "site"), (
    _SCENARIO,
    _reference("site", "Site", "The ID of a shelter or depot.", "shelters", "depots"),
    Field("available", "number", "Available",
          "The share of the site's spaces and stock that can still be used. 0 means that the site is closed.",
          "0 to 1", required=True, maximum=1),
))

_DISTANCES = Table("distances", "Road distances",
                   "The trip distances that you already know. Any other trip is measured on the study's roads, "
                   "or estimated from the straight-line distance.", ("from", "to"), (
    _reference("from", "From", "The ID of an evacuation area or depot.", "origins", "depots"),
    _reference("to", "To", "The ID of a shelter.", "shelters"),
    Field("miles", "number", "Distance",
          "The length of the trip. Enter none if there is no route (study format 2 and later).",
          "miles", required=True, may_be_none=True),
))

_ROADS = Table("roads", "Roads", "The road network. Two roads connect where their lines share a point.", ("id",), (
    _ID,
    Field("geometry", "text", "Line",
          "The road's line as well-known text (WKT) in WGS 84, with longitude first, "
          "such as LINESTRING (-82.5 27.9, -82.4 28).", required=True),
    Field("name", "text", "Name", "The name shown on maps and in lists."),
    Field("oneway", "text", "One way", "Choose yes if the road can be driven only from its first point to its last.",
          default="no", choices=("yes", "no")),
    Field("mph", "number", "Speed",
          "The driving speed with no traffic. If you leave it blank, the default road speed (road_mph) is used.",
          "mph", minimum=1, maximum=200),
), since=2)

_CLOSURES = Table("closures", "Closed roads", "The roads that are closed in each storm.", ("scenario", "road"), (
    replace(_SCENARIO, required=False, help="The ID of a storm. Leave it blank to close the road in every storm."),
    _reference("road", "Road", "The ID of a road.", "roads"),
), since=2)

SETTINGS: dict[str, Field] = {field.name: field for field in (
    Field("name", "text", "Name", "The study's title.", default="Untitled study"),
    Field("notes", "text", "Notes", "The study's sources and assumptions, and anything else a reader should know."),
    Field("road_credit", "text", "Road data credit",
          "The source of the road data, which is credited on maps and in exports.", since=2),
    Field("evacuee_per_mile", "number", "Travel cost per person", "The cost of moving one evacuee one mile.",
          "$ per mile", required=True, section="costs"),
    Field("unsheltered", "number", "Unsheltered cost",
          "The cost charged for each person left unsheltered in a storm. "
          "Leave it blank to require that everyone is sheltered.",
          "$ per person", section="costs"),
    Field("circuity", "number", "Road miles per straight mile",
          "A multiplier that turns a straight-line distance into road miles, for trips with no known road distance.",
          "×", default=1.0, section="travel"),
    Field("max_miles", "number", "Longest trip",
          "The farthest that an evacuee may travel to a shelter. It does not limit supply shipments. "
          "Leave it blank for no limit.",
          "miles", section="travel"),
    Field("road_mph", "number", "Default road speed",
          "The speed assumed on roads that have no speed of their own. It affects only drive times.",
          "mph", default=35.0, minimum=1, maximum=200, section="travel", since=2),
    Field("disasters_per_year", "number", "Storms per year",
          "The average number of storms per year. It must be above 0. For one storm every four years, enter 0.25.",
          "per year", default=1.0, section="economics"),
    Field("lifetime_years", "number", "Building life",
          "The number of years over which building costs are spread. It must be above 0.",
          "years", default=1.0, section="economics"),
    Field("discount_rate", "number", "Discount rate",
          "The interest rate used to spread building costs over the building life. For 7%, enter 0.07.",
          "per year", default=0.0, section="economics"),
    Field("budget", "number", "Budget",
          "The most that the plan may spend up front on building. Leave it blank for no limit.",
          "$", section="policy"),
    Field("max_new_shelters", "number", "Maximum new shelters",
          "The most shelters that the plan may build or retrofit, as a whole number. Leave it blank for no limit.",
          "shelters", section="policy"),
    Field("risk_weight", "number", "Weight on the worst storms",
          "The weight that the plan gives to the worst storms (risk aversion). "
          "0 minimizes the average cost of all storms, and 1 minimizes the average cost of only the worst storms.",
          "0 to 1", default=0.0, maximum=1, section="policy"),
    Field("risk_level", "number", "Worst-storm cutoff",
          "The cutoff that decides which storms count as the worst. 0.9 means the costliest 10% of storms.",
          "0 to below 1", default=0.9, maximum=1, section="policy"),
)}
# fmt: on

TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        _ORIGINS,
        _SHELTERS,
        _SCENARIOS,
        _DEMAND,
        _DEPOTS,
        _RESOURCES,
        _STOCK,
        _OUTAGES,
        _DISTANCES,
        _ROADS,
        _CLOSURES,
    )
}


def settings_in(newer: bool) -> dict[str, Field]:
    """Return the settings by name. Those added in format 2, which all concern roads, are included only if `newer`."""
    return {name: field for name, field in SETTINGS.items() if newer or field.since == 1}
