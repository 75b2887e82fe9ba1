"""An outside file as a study table, with every row accounted for."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from snpop_core.files.cells import LARGEST
from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.names import known_names
from snpop_core.hazard.surge.unsafe_ground import ZONE
from snpop_core.hazard.surge.zones import NO_ZONE, zone_name
from snpop_core.sources.first_study import neighborhood, with_hosts
from snpop_core.sources.importing.imported import ID_PREFIXES, Imported
from snpop_core.sources.importing.locations.approximate import POSITION
from snpop_core.sources.importing.locations.locating import OUTLINE, locate
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import USE_LABELS
from snpop_core.sources.importing.recognizing.choosing import agreed_column
from snpop_core.sources.importing.recognizing.guess import (
    DESCRIPTIONS,
    IMPORTABLE,
    codes,
    fields_of,
    guess_columns,
    likeliest,
    shelter_spaces,
    unit_of_capacity,
)
from snpop_core.sources.importing.recognizing.identity import (
    drop_repeated_pairs,
    drop_smaller_entries,
    give_ids,
    is_femas_list,
    known_by_id,
    merge_buildings,
)
from snpop_core.sources.importing.recognizing.keys import named
from snpop_core.sources.importing.recognizing.layers import layer_for
from snpop_core.sources.importing.roads.distances import as_pairs, end_columns, read_miles
from snpop_core.sources.importing.roads.network import import_roads
from snpop_core.sources.importing.roads.one_way import CODES
from snpop_core.sources.importing.roads.road_columns import ROAD_FIELDS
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
from snpop_core.sources.importing.shelters.safety_columns import MEANINGS, STATUS
from snpop_core.sources.importing.shelters.schools import import_schools
from snpop_core.sources.importing.surge import import_surge_polygons
from snpop_core.sources.importing.zones.zone_map import import_zones
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.checking.columns import is_small, kind_of, means_a_column
from snpop_core.study.format.schema import TABLES, Field
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.words import counted, first_few

SUGGESTED = "suggested"  # as `ImportOptions.outside`: keep what suits the list
_MAP_FIELDS = {
    "zones": {"zone": "Zone name", "category": "Category that evacuates it"},
    "surge": {"category": "Category that floods it"},
    "roads": ROAD_FIELDS,
}


def uses_of(table: str) -> dict[str, str]:
    """Return a label for each field that a column of this table can be used as."""
    if table in IMPORTABLE:
        return {name: USE_LABELS.get(name) or TABLES[table].field(name).label for name in fields_of(table)}
    return _MAP_FIELDS.get(table, {})


def _check_request(table: str, options: ImportOptions) -> None:
    fields = list(uses_of(table))
    if not fields:
        raise refusal(f"{quoted(table)} cannot be imported.", f"Use one of {', '.join([*IMPORTABLE, *_MAP_FIELDS])}.")
    if table == "roads":
        fields.append(CODES)
    for name in options.columns.keys() - set(fields):
        raise refusal(f"{table} has no field {quoted(name)}.", f"{suggestion(name, fields)}Use {', '.join(fields)}.")


def _chosen_columns(source: Source, table: str, options: ImportOptions) -> dict[str, str]:
    """Return the header of each plain field: the planner's choice, or else the guess."""
    given = options.columns
    guessed = guess_columns(source, table, options.ignored)
    guessed = {name: header for name, header in guessed.items() if header not in given.values()}
    if given.get("floor_area"):
        guessed.pop("capacity", None)
    if "capacity" in guessed and "capacity" not in given:
        others = [header for name, header in (guessed | dict(given)).items() if name != "capacity"]
        equals = likeliest(source, table, "capacity", [*others, *options.ignored])
        if not shelter_spaces(source.cells[equals]):  # a plain capacity may be the building's, in its daily use
            equals += [header for header in shelter_spaces(source.cells) if header not in options.ignored]
        agreed_column(source, "capacity", {header: source.cells[header] for header in equals}, "be the capacity")
    if table == "shelters" and not {"capacity", "floor_area"} & {*guessed, *given}:
        families = [
            header for header in source.cells if unit_of_capacity(header) == "families" and "cap" in keyword(header)
        ]
        if families:
            guessed["capacity"] = families[0]
    read_by_value = MEANINGS if table == "shelters" else {}
    return {name: header for name, header in (guessed | dict(given)).items() if header and name not in read_by_value}


def import_table(
    source: Source, table: str, options: ImportOptions | None = None, study: Study | None = None
) -> Imported:
    """Read one table of a study from an outside file.

    Parameters
    ----------
    source
        The file, from `read_source`.
    table
        "shelters", "origins", "depots", "demand", "distances", "zones", "surge", "roads" or "schools".
    options
        Your answers about the file. Whatever they leave open is suggested.
    study
        The study that the rows are meant for. Rows that name an id that it lacks are left out.

    Returns
    -------
    Imported
        The rows, what became of each row of the file, and any `questions` that remain. Its `into` adds them to a study.

    Raises
    ------
    StudyError
        If no row can be used, or if the file can be read in several ways.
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
    are_places = table in ID_PREFIXES

    pending.filter()
    if are_places:
        locate(pending, study)
    _read_fields(pending, study)
    _read_descriptions(pending)
    details = _read_shelters(pending, study) if table == "shelters" else {}
    doubtful = frozenset[str]()
    if are_places:
        merge_buildings(pending)
        doubtful = give_ids(pending, ID_PREFIXES[table])
        if table == "origins":
            pending.rows["name"] = known_names(pending.rows)
    else:
        drop_repeated_pairs(pending)
    if details.get("outside") in (None, "all"):  # a list of other counties' shelters is still of use to host counties
        pending.require_a_row()
    if study:
        _note_updates(pending, study, doubtful)
    return Imported.of(pending, _kept_rows(pending), doubtful_ids=doubtful, **details)


def _read_shelters(pending: PendingImport, study: Study | None) -> dict[str, Any]:
    """Read what only a shelter list has. Return the fields of `Imported` that describe it."""
    outside = _keep_near_study(pending, study) if study else None
    choose_safety_columns(pending)
    read_groups(pending)
    read_capacity(pending, keep_unknown=study is not None)
    if study and is_femas_list(pending) and not pending.options.keep_marked:
        drop_smaller_entries(pending)
    read_status(pending)
    planned = read_planned_use(pending)
    unreadable_rating = read_wind(pending)
    read_surge(pending)
    buildings = read_kinds(pending, unreadable_rating)
    excluded = pending.rows.index[pending.kept & (pending.rows.get(STATUS, "") == OUT_OF_USE)].tolist()
    return {"planned": planned, "buildings": buildings, "excluded": excluded, "outside": outside}


def _keep_near_study(pending: PendingImport, study: Study) -> str | None:
    """A county's own list keeps its shelters in other counties. A state's list is cut down to the study's counties."""
    own = with_hosts(study)
    if not own or pending.options.regions:
        return None
    rows = pending.rows[pending.kept]
    county = regions.county_ids(rows["lat"], rows["lon"])
    is_outside = ~county.isin(own)
    if not is_outside.any():
        return None
    keep = pending.options.outside or "all"
    if keep == SUGGESTED:
        keep = "all" if 2 * is_outside.sum() <= len(rows) else "none"
    if keep not in ("all", "nearby", "none"):
        raise refusal(f"{quoted(keep)} does not say which shelters to keep.", "Use all, nearby or none.")
    if keep != "all":
        wanted = neighborhood(study) if keep == "nearby" else own
        pending.drop(~county.isin(wanted), "It is outside the study's counties.", "filtered")
    if count := int((is_outside & pending.kept[is_outside.index]).sum()):
        shelters = counted(count, "shelter")
        pending.notes.append(f"The spaces of {shelters} outside the study's counties count as yours (--outside none).")
    return keep


def _read_fields(pending: PendingImport, study: Study | None) -> None:
    """Every field but the position, the capacity and the ratings, which have steps of their own."""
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
            mend = f"Name it (--column {spec.name}=NAME)."
            raise refusal(f"No column was found for {spec.name}.", mend, pending.source.file)


def _read_descriptions(pending: PendingImport) -> None:
    for name in DESCRIPTIONS.get(pending.table, ()):
        if name in pending.columns:
            cells = pending.column(name)
            if name == ZONE:
                cells = cells.map(zone_name).replace("", NO_ZONE).where(cells != "", "")
            pending.rows[name] = cells
    if "address" in pending.rows and "town" in pending.columns:  # a street alone finds no shelter in another town
        pending.rows["address"] = list(map(_with_town, pending.rows["address"], pending.column("town")))


def _with_town(address: str, town: str) -> str:
    named = not address or not town or town.casefold() in re.split("[,\n]", address.casefold() + ",", maxsplit=1)[1]
    return address if named or address.casefold().endswith(town.casefold()) else f"{address}, {town}"


def _read_text(pending: PendingImport, spec: Field, header: str, study: Study | None) -> None:
    if spec.choices:
        cells = pending.source.column(header).map(keyword)
        pending.drop(~cells.isin([*spec.choices, ""]), f"Its {header} is none of {', '.join(spec.choices)}.")
    elif spec.name == "name":
        cells = pending.source.column(header, between=" ")
    else:
        cells = codes(pending.source, header)
    if spec.required and spec.refers_to:
        if study:
            places = pd.concat([study.table(name) for name in spec.refers_to], ignore_index=True).drop_duplicates("id")
            cells = named(cells, places).fillna("").astype(str)
        pending.drop(cells == "", f"Its {header} is not in the study.")
    pending.rows[spec.name] = cells


def _read_number(pending: PendingImport, spec: Field, header: str) -> None:
    values, unread = pending.source.numbers(header, small=is_small(spec), kind=kind_of(spec))
    bad = (values < 0) | (values > LARGEST) | (values.isna() & spec.required) | values.index.isin(unread.index)
    pending.drop(bad, f"Its {header}, " + pending.source.column(header).map(quoted) + ", is not a usable number.")
    pending.rows[spec.name] = values


def _note_updates(pending: PendingImport, study: Study, doubtful: frozenset[str]) -> None:
    if "id" not in pending.columns:
        return
    rows = pending.rows[pending.kept]
    old = study.table(pending.table)
    known = known_by_id(pending.table, rows, old, doubtful).reindex(pending.rows.index, fill_value=False)
    ids = pending.rows["id"]
    elsewhere = ids.isin(old["id"]) & ~ids.isin(doubtful) & ~known & pending.kept
    if elsewhere.any():
        pending.remark(elsewhere, "In the study its id is another building's, which stays.")
        pending.notes.append(
            f"Ids that other buildings have in the study are changed: {first_few(ids[elsewhere].tolist())}."
        )
    if known.any():
        pending.remark(known, "It takes the place of the study's row with this id.")
        pending.notes.append(f"{known.sum():,} rows have ids that the study already has, and take those rows' place.")


def _kept_rows(pending: PendingImport) -> pd.DataFrame:
    """Our columns, then the file's others, renamed where a study would take them for its own."""
    schema = TABLES[pending.table]
    ours = [name for name in schema.columns if name in pending.rows]
    meant = (OUTLINE, SET_BY_YOU, *pending.rows.filter([POSITION]), *DESCRIPTIONS.get(pending.table, ()))
    consumed = [header for name, header in pending.columns.items() if name != "town"]
    consumed += [name for name in pending.coded if name in pending.rows]
    theirs = pending.source.cells.drop(columns=consumed, errors="ignore")
    for header in pending.joined.keys() & set(theirs):
        theirs.loc[pending.joined[header].index, header] = pending.joined[header]
    theirs = theirs.loc[:, theirs.ne("").any()].rename(
        columns=lambda name: f"source {name}" if means_a_column(schema, name) or name in meant else name
    )
    rows = pd.concat([pending.rows[ours], theirs, pending.rows.drop(columns=ours)], axis=1)
    return rows[pending.kept].reset_index(drop=True)
