"""Replace coded values with their labels. A GIS layer may store 1, and record elsewhere that 1 means "Category 5"."""

import sqlite3
from collections.abc import Mapping
from typing import Any

import pandas as pd
from lxml import etree

from snpop_core.sources.readers.source import Source

Labels = dict[str, dict[str, str]]  # by column, then by code


def objects_in(listed: Any) -> list[dict[str, Any]]:
    """Return the objects in a JSON list, or none if the value is not a list."""
    return [item for item in listed if isinstance(item, dict)] if isinstance(listed, list) else []


def _code(value: object) -> str:
    """Return a code as it would be written in a cell, so that 1.0 and 1 match."""
    whole, point, decimals = str(value).strip().partition(".")
    if point and whole.lstrip("-").isdigit() and not decimals.strip("0"):
        return whole
    return str(value).strip()


def _by_code(pairs: Any) -> dict[str, str]:
    return {_code(code): str(label).strip() for code, label in pairs if code is not None and str(label or "").strip()}


def arcgis_labels(document: Any) -> Labels:
    """Read the domains of the fields that an ArcGIS JSON document describes."""
    labels = {}
    for field in objects_in(document.get("fields") if isinstance(document, dict) else None):
        if isinstance(domain := field.get("domain"), dict):
            values = objects_in(domain.get("codedValues"))
            labels[str(field.get("name"))] = _by_code((value.get("code"), value.get("name")) for value in values)
    return labels


def geopackage_labels(database: sqlite3.Connection, layer: str) -> Labels:
    """Read the enumerations of a GeoPackage's schema extension, which most files do not have."""
    query = """
        SELECT column_name, value, allowed.description
        FROM gpkg_data_columns JOIN gpkg_data_column_constraints AS allowed USING (constraint_name)
        WHERE lower(table_name) = lower(?) AND lower(constraint_type) = 'enum'
    """
    try:
        rows = database.execute(query, [layer]).fetchall()
    except sqlite3.Error:
        return {}
    labels: Labels = {}
    for column, code, label in rows:
        labels.setdefault(str(column), {}).update(_by_code([(code, label)]))
    return labels


def geodatabase_labels(items: pd.DataFrame, layer: str) -> Labels:
    """Read a layer's domains from the XML definitions in a file geodatabase's GDB_Items table."""
    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True, recover=True)
    domains = {}
    fields = []
    for definition in items.get("Definition", ()):
        if not isinstance(definition, str) or not definition.strip():
            continue
        item = etree.fromstring(definition.encode(), parser)
        if item is None:
            continue
        if values := item.findall("CodedValues/CodedValue"):
            pairs = ((value.findtext("Code"), value.findtext("Name")) for value in values)
            domains[item.findtext("DomainName")] = _by_code(pairs)
        elif item.findtext("Name") == layer:
            fields += item.findall("GPFieldInfoExs/GPFieldInfoEx")
    return {field.findtext("Name") or "": domains.get(field.findtext("DomainName"), {}) for field in fields}


def with_labels(source: Source, labels: Mapping[str, Mapping[str, str]]) -> Source:
    """Replace each code with its label. A value that has no label in the file is left unchanged."""
    by_header = {column.casefold(): codes for column, codes in labels.items() if codes}
    changed = {}
    for header, cells in source.cells.items():
        if codes := by_header.get(str(header).casefold()):
            labeled = cells.map({value: codes.get(_code(value), value) for value in cells.unique()}).astype(str)
            if (labeled != cells).any():
                changed[str(header)] = labeled
    if not changed:
        return source
    note = f"The codes in {', '.join(changed)} were replaced with the file's own labels."
    return source.reshaped(pd.DataFrame(dict(source.cells.items()) | changed), note)
