"""Read an outside file as a study table, and record what happens to each of its rows."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from snpop_core.files.cells import MAX_NUMBER
from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.names import known_names
from snpop_core.hazard.surge.unsafe_ground import ZONE
from snpop_core.hazard.surge.zones import NO_ZONE, zone_name
from snpop_core.sources.first_study import counties_and_hosts, neighborhood
from snpop_core.sources.importing.imported import ID_PREFIXES, Imported
from snpop_core.sources.importing.locations.approximate import POSITION_NOTE_COLUMN
from snpop_core.sources.importing.locations.locating import OUTLINE_COLUMN, locate
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import USE_LABELS
from snpop_core.sources.importing.recognizing.choosing import agreed_column
from snpop_core.sources.importing.recognizing.guess import (
    DESCRIPTIVE_COLUMNS,
    IMPORTABLE_TABLES,
    best_columns,
    fields_of,
    guess_columns,
    id_column,
    shelter_space_columns,
    unit_of_capacity,
)
from snpop_core.sources.importing.recognizing.identity import (
    drop_repeated_pairs,
    drop_smaller_entries,
    give_ids,
    is_fema_list,
    known_by_id,
    merge_buildings,
)
from snpop_core.sources.importing.recognizing.keys import match_ids
from snpop_core.sources.importing.recognizing.layers import layer_for
from snpop_core.sources.importing.roads.distances import as_pairs, end_columns, read_miles
from snpop_core.sources.importing.roads.network import import_roads
from snpop_core.sources.importing.roads.one_way import ONE_WAY_CODES_OPTION
from snpop_core.sources.importing.roads.road_columns import ROAD_FIELD_LABELS
from snpop_core.sources.importing.shelters.capacity import read_capacity
from snpop_core.sources.importing.shelters.cell_words import OUT_OF_USE
from snpop_core.sources.importing.shelters.planned import read_planned_use
from snpop_core.sources.importing.shelters.retrofits import read_kinds
from snpop_core.sources.importing.shelters.safety import (
    choose_safety_columns,
    read_groups,
    read_status,
    read_surge,
    read_wind,
)
from snpop_core.sources.importing.shelters.safety_columns import MEANINGS_BY_FIELD, STATUS
from snpop_core.sources.importing.shelters.schools import import_schools
from snpop_core.sources.importing.surge import import_surge_polygons
from snpop_core.sources.importing.zones.zone_map import import_zones
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.checking.columns import is_small, kind_of, means_a_column
from snpop_core.study.format.schema import TABLES, Field
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.words import counted, first_few

SUGGESTED = "suggested"  # a value of `ImportOptions.outside` that lets `_keep_near_study` decide
_MAP_FIELD_LABELS = {
    "zones": {"zone": "Zone name", "category": "Category that evacuates it"},
    "surge": {"category": "Category that floods it"},
    "roads": ROAD_FIELD_LABELS,
}


def uses_of(table: str) -> dict[str, str]:
    """Return a label for each field that a column of this table can be used as."""
    if table in IMPORTABLE_TABLES:
        return {name: USE_LABELS.get(name) or TABLES[table].field(name).label for name in fields_of(table)}
    return _MAP_FIELD_LABELS.get(table, {})


def _check_request(table: str, options: ImportOptions) -> None:
    """Check that the table can be imported, and that it has every field that the planner chose a column for."""
    fields = list(uses_of(table))
    if not fields:
        raise refusal(
            f"A table named {quoted(table)} cannot be imported.",
            f"Use one of {', '.join([*IMPORTABLE_TABLES, *_MAP_FIELD_LABELS])}.",
        )
    if table == "roads":
        fields.append(ONE_WAY_CODES_OPTION)
    for name in options.columns.keys() - set(fields):
        raise refusal(
            f"The {table} table has no field {quoted(name)}.", f"{suggestion(name, fields)}Use {', '.join(fields)}."
        )


def _chosen_columns(source: Source, table: str, options: ImportOptions) -> dict[str, str]:
    """Return the header for each field, as the planner chose it or else as detected. Safety columns are separate."""
    given = options.columns
    guessed = guess_columns(source, table, options.ignored)
    guessed = {name: header for name, header in guessed.items() if header not in given.values()}
    if given.get("floor_area"):
        guessed.pop("capacity", None)
    if "capacity" in guessed and "capacity" not in given:
        others = [header for name, header in (guessed | dict(given)).items() if name != "capacity"]
        tied_columns = best_columns(source, table, "capacity", [*others, *options.ignored])
        # A column named just "capacity" may be the everyday occupancy.
        if not shelter_space_columns(source.cells[tied_columns]):
            tied_columns += [header for header in shelter_space_columns(source.cells) if header not in options.ignored]
        agreed_column(source, "capacity", {header: source.cells[header] for header in tied_columns}, "be the capacity")
    if table == "shelters" and not {"capacity", "floor_area"} & {*guessed, *given}:
        families = [
            header for header in source.cells if unit_of_capacity(header) == "families" and "cap" in keyword(header)
        ]
        if families:
            guessed["capacity"] = families[0]
    read_by_value = MEANINGS_BY_FIELD if table == "shelters" else {}
    return {name: header for name, header in (guessed | dict(given)).items() if header and name not in read_by_value}


def import_table(
    source: Source, table: str, options: ImportOptions | None = None, study: Study | None = None
) -> Imported:
    """Read one table of a study from an outside file.

    The import detects which column holds each field. It does not change a study: call `Imported.into` for that.

    Parameters
    ----------
    source : Source
        The file, from `read_source`.
    table : str
        What the file holds: "shelters", "origins", "depots", "demand", "distances", "zones", "surge", "roads" or
        "schools".
    options : ImportOptions, optional
        Your choices about how to read the file. The import makes its own suggestion for anything left unset. For
        shelters, set `kind`: by default, a building that has no wind rating counts as safe in a Category 5.
    study : Study, optional
        The study that the rows are meant for. It is used to check locations and ids: demand and distance rows that
        refer to an id that is not in the study are left out. A surge map requires a study.

    Returns
    -------
    Imported
        The rows, a report on each row of the file, and any `questions` that remain for you to answer.

    Raises
    ------
    StudyError
        If the table or a field is unknown, a required column is missing, no row can be used, or the file can be read
        in several ways. The message says which option settles it.
    """
    options = options or ImportOptions()
    return import_layer(layer_for(source, table, options), table, options, study)


def import_layer(source: Source, table: str, options: ImportOptions, study: Study | None) -> Imported:
    """Do the work of `import_table`, once the file's sheet or layer is chosen."""
    _check_request(table, options)
    if study:
        options = replace(options, groups=True, kind_by_rating=True)
    options = replace(options, ignored=[h for name in options.ignored for h in source.headers(name, missing_ok=True)])
    if table == "surge":
        return import_surge_polygons(source, options, study)
    if table == "zones":
        return import_zones(source, options)
    if table == "roads":
        return import_roads(source, options, study)
    if table == "distances":
        source = as_pairs(source, options, study, guess_columns(source, table))
    columns = _chosen_columns(source, table, options)
    if table == "distances" and study:
        columns = end_columns(source, study, columns, set(options.columns))
    pending = PendingImport(source, table, columns, options)
    if table == "schools":
        return import_schools(pending, study)
    has_locations = table in ID_PREFIXES

    pending.apply_filters()
    if has_locations:
        locate(pending, study)
    _read_fields(pending, study)
    _read_descriptions(pending)
    details = _read_shelters(pending, study) if table == "shelters" else {}
    doubtful = frozenset[str]()
    if has_locations:
        merge_buildings(pending)
        doubtful = give_ids(pending, ID_PREFIXES[table])
        if table == "origins":
            pending.rows["name"] = known_names(pending.rows)
    else:
        drop_repeated_pairs(pending)
    if details.get("outside") in (None, "all"):  # a list with no local shelter may still serve host counties
        pending.require_a_row()
    if study:
        _note_updates(pending, study, doubtful)
    return Imported.of(pending, _kept_rows(pending), doubtful_ids=doubtful, **details)


def _read_shelters(pending: PendingImport, study: Study | None) -> dict[str, Any]:
    """Read the columns that only a shelter list has. Return the attributes of `Imported` that describe them."""
    outside = _keep_near_study(pending, study) if study else None
    choose_safety_columns(pending)
    read_groups(pending)
    read_capacity(pending, keep_unknown=study is not None)
    if study and is_fema_list(pending) and not pending.options.keep_marked:
        drop_smaller_entries(pending)
    read_status(pending)
    planned = read_planned_use(pending)
    unreadable_rating = read_wind(pending)
    read_surge(pending)
    buildings = read_kinds(pending, unreadable_rating)
    excluded = pending.rows.index[pending.is_kept & (pending.rows.get(STATUS, "") == OUT_OF_USE)].tolist()
    return {"planned": planned, "buildings": buildings, "excluded": excluded, "outside": outside}


def _keep_near_study(pending: PendingImport, study: Study) -> str | None:
    """Filter the shelters outside the study's counties, and return which were kept: "all", "nearby" or "none".

    By suggestion, a list that is mostly local keeps them all, and a statewide list keeps none. Return None if there is
    nothing to decide.
    """
    study_counties = counties_and_hosts(study)
    if not study_counties or pending.options.regions:
        return None
    rows = pending.rows[pending.is_kept]
    county = regions.county_ids(rows["lat"], rows["lon"])
    is_outside = ~county.isin(study_counties)
    if not is_outside.any():
        return None
    keep = pending.options.outside or "all"
    if keep == SUGGESTED:
        keep = "all" if 2 * is_outside.sum() <= len(rows) else "none"
    if keep not in ("all", "nearby", "none"):
        raise refusal(
            f"{quoted(keep)} is not a valid choice of which outside shelters to keep.", "Use all, nearby or none."
        )
    if keep != "all":
        wanted = neighborhood(study) if keep == "nearby" else study_counties
        pending.drop(~county.isin(wanted), "The shelter is outside the study's counties.", "filtered")
    if count := int((is_outside & pending.is_kept[is_outside.index]).sum()):
        shelters = counted(count, "shelter")
        pending.notes.append(
            f"The spaces of {shelters} outside the study's counties count as yours, unless you choose to leave "
            "them out (--outside none)."
        )
    return keep


def _read_fields(pending: PendingImport, study: Study | None) -> None:
    """Read every field except the location, the capacity and the ratings, which are read in separate steps."""
    for spec in TABLES[pending.table].fields:
        header = pending.columns.get(spec.name)
        if spec.name in ("lat", "lon", "capacity"):
            continue
        if header and spec.type == "text":
            _read_text(pending, spec, header, study)
        elif header and spec.name == "miles":
            read_miles(pending, header, study)
        elif header:
            _read_number(pending, spec, header)
        elif spec.required and pending.table not in ID_PREFIXES:
            fix = f"Choose the column (--column {spec.name}=NAME)."
            raise refusal(f"No column was found for {spec.name}.", fix, pending.source.file)


def _read_descriptions(pending: PendingImport) -> None:
    """Read the optional descriptive columns, such as the address and the evacuation zone.

    The values are stored in `pending.rows`.
    """
    for name in DESCRIPTIVE_COLUMNS.get(pending.table, ()):
        if name in pending.columns:
            cells = pending.column(name)
            if name == ZONE:
                cells = cells.map(zone_name).replace("", NO_ZONE).where(cells != "", "")
            pending.rows[name] = cells
    if "address" in pending.rows and "town" in pending.columns:  # a street address alone is ambiguous between towns
        pending.rows["address"] = list(map(_with_town, pending.rows["address"], pending.column("town")))


def _with_town(address: str, town: str) -> str:
    """Append the town to an address, unless the address already includes it."""
    is_complete = (
        not address or not town or town.casefold() in re.split("[,\n]", address.casefold() + ",", maxsplit=1)[1]
    )
    return address if is_complete or address.casefold().endswith(town.casefold()) else f"{address}, {town}"


def _read_text(pending: PendingImport, spec: Field, header: str, study: Study | None) -> None:
    """Read a text field. Drop the rows whose value is not allowed, or refers to something that the study lacks.

    The values are stored in `pending.rows`.
    """
    if spec.choices:
        cells = pending.source.column(header).map(keyword)
        pending.drop(
            ~cells.isin([*spec.choices, ""]), f"The value in {header} is not one of {', '.join(spec.choices)}."
        )
    elif spec.name == "name":
        cells = pending.source.column(header, between=" ")
    else:
        cells = id_column(pending.source, header)
    if spec.required and spec.refers_to:
        if study:
            places = pd.concat([study.table(name) for name in spec.refers_to], ignore_index=True).drop_duplicates("id")
            cells = match_ids(cells, places).fillna("").astype(str)
        pending.drop(cells == "", f"The value in {header} matches nothing in the study.")
    pending.rows[spec.name] = cells


def _read_number(pending: PendingImport, spec: Field, header: str) -> None:
    """Read a numeric field. Drop the rows whose value is negative, too large, unreadable, or required but blank.

    The values are stored in `pending.rows`.
    """
    values, unread = pending.source.numbers(header, small=is_small(spec), kind=kind_of(spec))
    bad = (values < 0) | (values > MAX_NUMBER) | (values.isna() & spec.required) | values.index.isin(unread.index)
    pending.drop(
        bad, f"The value in {header}, " + pending.source.column(header).map(quoted) + ", is not a usable number."
    )
    pending.rows[spec.name] = values


def _note_updates(pending: PendingImport, study: Study, doubtful: frozenset[str]) -> None:
    """Report which rows will update the study's rows, and which have the id of a different site in the study."""
    if "id" not in pending.columns:
        return
    rows = pending.rows[pending.is_kept]
    old = study.table(pending.table)
    known = known_by_id(pending.table, rows, old, doubtful).reindex(pending.rows.index, fill_value=False)
    ids = pending.rows["id"]
    elsewhere = ids.isin(old["id"]) & ~ids.isin(doubtful) & ~known & pending.is_kept
    if elsewhere.any():
        pending.remark(elsewhere, "A different building in the study has this id, so this row gets a new id.")
        pending.notes.append(
            "These ids belong to other buildings in the study, so the imported rows get new ids: "
            f"{first_few(ids[elsewhere].tolist())}."
        )
    if known.any():
        pending.remark(known, "This row updates the study's row with the same id.")
        pending.notes.append(f"The import updates {counted(known.sum(), 'row')} of the study with the same ids.")


def _kept_rows(pending: PendingImport) -> pd.DataFrame:
    """Return the imported rows, with the study's columns first and then the file's other columns.

    A column of the file gets the prefix "source" if a study would otherwise mistake it for one of its own.
    """
    schema = TABLES[pending.table]
    study_columns = [name for name in schema.columns if name in pending.rows]
    reserved_names = (
        OUTLINE_COLUMN,
        SET_BY_YOU,
        *pending.rows.filter([POSITION_NOTE_COLUMN]),
        *DESCRIPTIVE_COLUMNS.get(pending.table, ()),
    )
    consumed = [header for name, header in pending.columns.items() if name != "town"]
    consumed += [name for name in pending.coded_columns if name in pending.rows]
    extra_columns = pending.source.cells.drop(columns=consumed, errors="ignore")
    for header in pending.merged_cells.keys() & set(extra_columns):
        extra_columns.loc[pending.merged_cells[header].index, header] = pending.merged_cells[header]
    extra_columns = extra_columns.loc[:, extra_columns.ne("").any()].rename(
        columns=lambda name: f"source {name}" if means_a_column(schema, name) or name in reserved_names else name
    )
    rows = pd.concat([pending.rows[study_columns], extra_columns, pending.rows.drop(columns=study_columns)], axis=1)
    return rows[pending.is_kept].reset_index(drop=True)
