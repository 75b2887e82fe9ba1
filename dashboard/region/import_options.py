"""The controls by which a planner corrects an import."""

from typing import Any

import streamlit as st

from dashboard import ui
from dashboard.region import common
from snpop_core.geo import regions
from snpop_core.hazard.closing import ORDINARY_RATING
from snpop_core.sources import Imported, ImportOptions
from snpop_core.sources.importing.imported import ID_PREFIXES
from snpop_core.sources.importing.locations.approximate import has_addresses
from snpop_core.sources.importing.recognising.guess import fields_of, guess_columns
from snpop_core.sources.importing.roads.distances import MILES_IN
from snpop_core.sources.importing.roads.road_columns import road_columns
from snpop_core.sources.importing.shelters.planned import PLANNED, planned_header
from snpop_core.sources.importing.shelters.ratings import RATED_TO, headers_that_speak
from snpop_core.sources.importing.zones.zone_columns import guess_zone_column
from snpop_core.sources.readers.source import Source
from snpop_core.study.format.schema import TABLES
from snpop_core.words import people

_RARE = ("status", "upgrades", "min_capacity", "safe", "group", "serves", "special", "pets", PLANNED)
_OTHER_FIELDS = {
    "floor_area": ("Floor area", "Gives the capacity where that is unknown."),
    "address": ("Address", "For printed lists."),
    "zone": ("Zone", "Its evacuation zone, where the file knows better than the zone map."),
    "special": ("Special needs", "Says whether it is a special-needs shelter."),
    "pets": ("Pets", "Says whether it takes pets."),
    "area": ("Area", "A county or district, for totals."),
}
KINDS = {
    "temporary": ("Ordinary buildings, such as schools", f"Assumed to open up to category {ORDINARY_RATING}."),
    "existing": ("Built or hardened for hurricanes", "They open up to category 5."),
    "candidate": ("Sites to build on", "They hold nobody until built."),
}


def _road_columns(source: Source, key: str) -> dict[str, str]:
    """Only what the user changes, so that the importer may still tell one-way roads by their lines."""
    guessed = road_columns(source, {})
    headers = ["", *source.cells.columns]
    changed: dict[str, str] = {}
    for name, label in {"name": "Name", "oneway": "One way", "mph": "Speed", "bridge": "Bridge"}.items():
        start = guessed.get(name, "")
        chosen = st.selectbox(
            label,
            headers,
            headers.index(start),
            format_func=lambda header: header or "none",
            key=f"{key}-{name}",
            help="The column that says so.",
        )
        if chosen != start:
            changed[name] = chosen
    return changed


def _columns(source: Source, table: str, key: str) -> dict[str, str]:
    if table == "zones":
        headers = list(source.cells.columns)
        guess = guess_zone_column(source)
        help = "The column with each zone's letter or number."
        zone = st.selectbox("Zone", headers, headers.index(guess) if guess else None, key=f"{key}-zone", help=help)
        return {"zone": zone or ""}
    if table == "roads":
        return _road_columns(source, key)
    guessed = guess_columns(source, table)
    chosen = {}
    if table == "shelters":
        speaking = headers_that_speak(source.cells, guessed.values())
        guessed |= {name: "+".join(headers) for name, headers in speaking.items() if headers}
    names = [name for name in fields_of(table) if name not in _RARE or name in guessed]
    for start in range(0, len(names), 2):
        for column, name in zip(st.columns(2, gap="xsmall"), names[start : start + 2], strict=False):
            headers = list(dict.fromkeys(["", *filter(None, [guessed.get(name)]), *source.cells.columns]))
            field = TABLES[table].field(name) if name in TABLES[table].columns else None
            label, help = (field.label, field.help) if field else _OTHER_FIELDS[name]
            chosen[name] = column.selectbox(
                label,
                headers,
                int(name in guessed),
                format_func=lambda header: header or "none",
                key=f"{key}-column-{name}",
                help=ui.literal(help),
            )
    changed = {name for name, header in chosen.items() if header != guessed.get(name, "")}  # the rest is still checked
    return {
        name: chosen[name]
        for name in chosen
        if name in changed or (name in ("lat", "lon") and changed & {"lat", "lon"})
    }


def kind_is_settled(imported: Imported, key: str) -> bool:
    """Asks how the buildings are built, unless the list rates them all. The next run imports with the answer."""
    if imported.rates_every_building and st.session_state.get(key) != "candidate":
        return True
    kind = st.radio(
        "How are the unrated shelters built?" if RATED_TO in imported.rows else "How are these shelters built?",
        list(KINDS),
        None,
        format_func=lambda name: KINDS[name][0],
        captions=[caption for _, caption in KINDS.values()],
        horizontal=True,
        key=key,
        help="For rows where the file does not say. You can change any one later, under Edit.",
    )
    return kind is not None or "kind" in imported.columns


def offer_planned_use(imported: Imported, key: str) -> None:
    if offer := imported.planned:
        st.checkbox(
            f"Count only the planned use: {people(offer.places)} places, not {people(offer.capacity)}",
            key=key,
            help=ui.literal(f"From {offer.header}, and never above a building's capacity."),
        )


def planned_column(source: Source, key: str) -> dict[str, str]:
    """The correction that takes the planned use, once its box is ticked."""
    return {PLANNED: planned_header(source.cells)} if st.session_state.get(key) else {}


def _capacity_options(key: str) -> dict[str, Any]:
    return {
        "default_capacity": common.number(
            "Default capacity",
            None,
            "For shelters whose capacity is unknown. Blank leaves them out.",
            key=f"{key}-default",
        ),
        "area_per_person": common.number(
            "Floor area a person", None, "In the floor area column's unit: 20 sq ft, or 1.86 m².", key=f"{key}-area"
        ),
        "people_per_family": common.number(
            "People a family", None, "Where capacity is counted in families.", key=f"{key}-family"
        ),
        "groups": st.checkbox(
            "Read special needs and pets",
            key=f"{key}-groups",
            help="From columns such as Pet_Friendly, or FEMA's codes.",
        ),
    }


def _filter_options(source: Source, table: str, key: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    headers = list(source.cells.columns)
    if header := st.selectbox("Keep rows by", headers, None, key=f"{key}-where", help="A column to filter on."):
        offered = sorted(source.cells[header].unique())[:5000]
        values = st.multiselect(
            "Values to keep", offered, key=f"{key}-values-{header}", help="Other rows are filtered out."
        )
        options["where"] = {header: values} if values else {}
    if table in ("zones", "roads", *ID_PREFIXES):
        places = [*sorted(regions.counties()["state_name"].unique()), *regions.counties()["label"]]
        options["regions"] = st.multiselect("Keep rows in", places, key=f"{key}-regions", help="US states or counties.")
    if table in ID_PREFIXES:
        options["merge_by"] = st.multiselect(
            "Merge buildings by", headers, key=f"{key}-merge", help="Rows that agree in these columns become one site."
        )
    return options


def ask_options(source: Source, table: str, key: str) -> ImportOptions:
    options: dict[str, Any] = {}
    with st.expander("Columns"):
        options["columns"] = _columns(source, table, key)
    with st.expander("Capacity and coordinates" if table == "shelters" else "Units and coordinates"):
        if table == "shelters":
            options |= _capacity_options(key)
        if table == "distances":
            options["unit"] = st.selectbox(
                "Unit", list(MILES_IN), None, placeholder="From the header and values", help="Of the distances."
            )
        options["crs"] = (
            st.text_input(
                "Coordinate system",
                key=f"{key}-crs",
                placeholder="Such as EPSG:2263",
                help="Where the file does not say.",
            ).strip()
            or None
        )
    if (
        table in ID_PREFIXES
        and source.geometry is None
        and "lat" not in guess_columns(source, table)
        and has_addresses(source)
    ):
        options["approximate"] = st.checkbox(
            "Put each at its ZIP area or town", key=f"{key}-approximate", help="The positions are marked approximate."
        )
    with st.expander("Filter and merge"):
        options |= _filter_options(source, table, key)
    if table == "shelters":
        options["kind"] = st.session_state.get("import-kind") or "existing"
        options["kind_by_rating"] = True
        options["columns"] |= planned_column(source, f"{key}-planned")
    return ImportOptions(**options)
