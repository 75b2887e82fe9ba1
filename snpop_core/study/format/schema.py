"""The study format: one schema behind reading, checks, editors and the format's doc."""

from dataclasses import dataclass, replace
from typing import Literal

FORMAT = 3  # the newest
GENERAL = "general"
SPECIAL = "special"
PETS = "pets"
NO_ROUTE = "none"


@dataclass(frozen=True)
class Field:
    """A column of a table, or a setting.

    A blank takes `default`. Where that is None, it stays blank: "" for text, NaN in a number
    column, None in a setting.
    """

    name: str
    type: Literal["text", "number"]
    label: str
    help: str
    unit: str = ""
    required: bool = False
    default: float | str | None = None
    minimum: float = 0.0
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    refers_to: tuple[str, ...] = ()
    candidates_only: bool = False
    section: str = ""
    since: int = 1  # the first format that has it
    may_be_none: bool = False  # from format 2 on; it is then infinite

    @property
    def title(self) -> str:
        """Its label, with its unit where the label does not say it."""
        said = not self.unit or self.label.lower().endswith(self.unit.removeprefix("a "))
        return self.label if said else f"{self.label} ({self.unit})"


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
        fields = tuple(field for field in self.fields if field.since <= number)
        if number == 1:
            fields = tuple(replace(field, may_be_none=False) for field in fields)
        return replace(self, fields=fields)


def _reference(name: str, label: str, help: str, *tables: str) -> Field:
    return Field(name, "text", label, help, required=True, refers_to=tables)


_ID = Field("id", "text", "Id", "A short code, unique in this table.", required=True)
_NAME = Field("name", "text", "Name", "Shown on maps and in reports. Blank uses the id.")
_LAT = Field("lat", "number", "Latitude", "WGS 84; north is positive.", "degrees", True, minimum=-90, maximum=90)
_LON = Field("lon", "number", "Longitude", "WGS 84; west is negative.", "degrees", True, minimum=-180, maximum=180)
_SCENARIO = _reference("scenario", "Storm", "The id of a scenario.", "scenarios")

# fmt: off
_ORIGINS = Table("origins", "Origins", "The places that people evacuate from.", ("id",), (
    _ID, _NAME, _LAT, _LON,
    Field("population", "number", "Population", "Residents. Used for drawing and to build storms.", "people"),
    Field("priority", "number", "Priority", "Multiplies the cost of leaving someone here unsheltered.",
          "×", default=1.0),
    Field("group", "text", "Group", "One word, such as special or pets. A place with two groups has two rows.",
          default=GENERAL, since=2),
), required=True)

_SHELTERS = Table("shelters", "Shelters", "Existing and temporary shelters, and candidate sites.", ("id",), (
    _ID, _NAME,
    Field("kind", "text", "Kind",
          "A hurricane shelter, a building not rated for major hurricanes, or a site to build on.",
          required=True, choices=("existing", "temporary", "candidate")),
    _LAT, _LON,
    Field("capacity", "number", "Capacity", "Spaces; for a candidate, the most that can be built.",
          "spaces", required=True),
    Field("cost_per_evacuee", "number", "Cost per evacuee", "Running cost of each person sheltered here.",
          "$", default=0.0),
    Field("status", "text", "Status",
          "auto lets the solver choose, build forces a candidate, exclude takes any shelter out.",
          default="auto", choices=("auto", "build", "exclude")),
    Field("fixed_cost", "number", "Fixed cost", "Up-front cost of building here, whatever the size.",
          "$", default=0.0, candidates_only=True),
    Field("capacity_cost", "number", "Cost per space", "Up-front cost of each space built.",
          "$", default=0.0, candidates_only=True),
    Field("min_capacity", "number", "Smallest size", "The fewest spaces worth building here.",
          "spaces", default=0.0, candidates_only=True),
    Field("upgrades", "text", "Retrofit of", "The temporary shelter that this candidate would replace.",
          refers_to=("shelters",), candidates_only=True),
    Field("serves", "text", "Serves", "The groups that it takes, joined by +. A wing with its own spaces is a row.",
          default=GENERAL, since=2),
    Field("rated_to", "number", "Rated to",
          "The strongest category of wind, at the site, in which it opens; 0 is never in a hurricane. "
          "Blank is 5 for a hurricane shelter, a retrofit or a new building, and an assumed 2 for an unrated one.",
          "category", maximum=5, since=3),
    Field("floods_from", "text", "Floods from",
          "The first category whose surge reaches it, as its own list says. Blank where the list does not say.",
          "category", choices=("1", "2", "3", "4", "5", "never"), since=3),
), required=True)

_SCENARIOS = Table("scenarios", "Storms", "The storms to plan for, one scenario each.", ("id",), (
    _ID, _NAME,
    Field("probability", "number", "Probability",
          "The chance that a storm is this one. Probabilities are divided by their sum.", required=True),
    Field("ship_factor", "number", "Shipping factor", "Multiplies shipping costs in this storm.",
          "×", default=1.0),
    replace(_LAT, required=False, label="Landfall latitude"),
    replace(_LON, required=False, label="Landfall longitude"),
    Field("category", "text", "Category", "A label that groups storms, such as hurricane."),
    Field("must_shelter", "text", "Standard", "yes: everyone must be sheltered in it, even at probability 0.",
          default="no", choices=("yes", "no"), since=2),
), required=True)

_DEMAND = Table("demand", "Evacuees", "Who needs shelter in each storm. A missing pair has no evacuees.",
                ("scenario", "origin"), (
    _SCENARIO,
    _reference("origin", "Origin", "The id of an origin.", "origins"),
    Field("evacuees", "number", "Evacuees", "People who need a public shelter.", "people", required=True),
    Field("travel_factor", "number", "Travel factor", "Multiplies their travel cost, for congestion.",
          "×", default=1.0),
), required=True)

_DEPOTS = Table("depots", "Depots", "Warehouses that ship supplies to shelters.", ("id",),
                (_ID, _NAME, _LAT, _LON))

_RESOURCES = Table("resources", "Resources", "The supplies that evacuees need.", ("id",), (
    _ID, _NAME,
    Field("unit", "text", "Unit", "What the resource is counted in, such as liters."),
    Field("per_evacuee", "number", "Need per evacuee", "What one person needs in one storm.",
          "units", default=1.0),
    Field("ship_cost", "number", "Shipping cost", "Cost of moving one unit one mile.",
          "$ per unit-mile", default=0.0),
    Field("surplus_cost", "number", "Surplus cost", "Cost of a unit left unused at a shelter.",
          "$ per unit", default=0.0),
    Field("shortage_cost", "number", "Shortage cost", "Cost of a unit that is needed and missing.",
          "$ per unit", default=0.0),
    Field("holding_cost", "number", "Holding cost", "Cost of keeping a unit at a new shelter for a year.",
          "$ per unit-year", default=0.0),
))

_STOCK = Table("stock", "Stock", "Supplies already held. A missing pair holds nothing.",
               ("site", "resource"), (
    _reference("site", "Site", "The id of a depot, or of a shelter that is no candidate.",
               "shelters", "depots"),
    _reference("resource", "Resource", "The id of a resource.", "resources"),
    Field("amount", "number", "Amount", "How much is held there.", "units", required=True),
))

_OUTAGES = Table("outages", "Outages", "Sites that a storm knocks out. A missing pair is fully available.",
                 ("scenario", "site"), (
    _SCENARIO,
    _reference("site", "Site", "The id of a shelter or depot.", "shelters", "depots"),
    Field("available", "number", "Available", "The share of its spaces and stock that can still be used.",
          "0 to 1", required=True, maximum=1),
))

_DISTANCES = Table("distances", "Road distances",
                   "Known distances. A missing pair goes by road, or else by the great circle.", ("from", "to"), (
    _reference("from", "From", "The id of an origin or depot.", "origins", "depots"),
    _reference("to", "To", "The id of a shelter.", "shelters"),
    Field("miles", "number", "Distance", "The length of the trip. In format 2, none where there is no route.",
          "miles", required=True, may_be_none=True),
))

_ROADS = Table("roads", "Roads", "The road network. Roads join where they share a vertex.", ("id",), (
    _ID,
    Field("geometry", "text", "Line", "A line as WKT, in WGS 84, longitude first.", required=True),
    Field("name", "text", "Name", "Shown on maps and in lists."),
    Field("oneway", "text", "One way", "yes: it is driven only from its first point to its last.",
          default="no", choices=("yes", "no")),
    Field("mph", "number", "Speed", "With no traffic. Blank uses the setting road_mph.", "mph", minimum=1, maximum=200),
), since=2)

_CLOSURES = Table("closures", "Closed roads", "Roads that cannot be driven.", ("scenario", "road"), (
    replace(_SCENARIO, required=False, help="The id of a scenario. Blank is every storm."),
    _reference("road", "Road", "The id of a road.", "roads"),
), since=2)

SETTINGS: dict[str, Field] = {field.name: field for field in (
    Field("name", "text", "Name", "The study's title.", default="Untitled study"),
    Field("notes", "text", "Notes", "Sources, assumptions and anything else a reader should know."),
    Field("road_credit", "text", "Credit for the roads", "Shown on maps and in exports.", since=2),
    Field("evacuee_per_mile", "number", "Travel cost", "Cost of moving one evacuee one mile.",
          "$ per mile", required=True, section="costs"),
    Field("unsheltered", "number", "Unsheltered cost",
          "Cost of one person left without shelter. Blank means that everyone must be sheltered.",
          "$ per person", section="costs"),
    Field("circuity", "number", "Road miles per straight mile",
          "Multiplies the great circle wherever no road distance is given.",
          "×", default=1.0, section="travel"),
    Field("max_miles", "number", "Longest trip", "No evacuee travels further; supplies may. Blank is no limit.",
          "miles", section="travel"),
    Field("road_mph", "number", "Speed on roads that give none", "For drive times alone. Assumed.",
          "mph", default=35.0, minimum=1, maximum=200, section="travel", since=2),
    Field("disasters_per_year", "number", "Storms per year", "How often a storm comes. Above 0.",
          "a year", default=1.0, section="economics"),
    Field("lifetime_years", "number", "Building life", "Building costs are spread over this time. Above 0.",
          "years", default=1.0, section="economics"),
    Field("discount_rate", "number", "Discount rate", "The yearly cost of money: 0.07 is 7%.",
          "a year", default=0.0, section="economics"),
    Field("budget", "number", "Budget", "The most that may be spent up front on building. Blank is no limit.",
          "$", section="policy"),
    Field("max_new_shelters", "number", "Most new shelters", "A whole number. Blank is no limit.",
          "shelters", section="policy"),
    Field("risk_weight", "number", "Risk aversion",
          "0 plans for the average storm, 1 for the worst storms alone.",
          "0 to 1", default=0.0, maximum=1, section="policy"),
    Field("risk_level", "number", "Risk level", "Which storms count as the worst: 0.9 is the worst 10%.",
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
    """With or without those of format 2, which all concern roads."""
    return {name: field for name, field in SETTINGS.items() if newer or field.since == 1}
