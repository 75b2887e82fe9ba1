"""Save the choices made in an import review, and apply them to another file that has the same layout."""

import json
from dataclasses import replace
from typing import Any

from snpop_core.files.problems import refusal
from snpop_core.sources.importing.options import NO_ANSWERS, ImportOptions
from snpop_core.sources.importing.review import Review

_MAPPING_FORMAT_VERSION = 1
# The other options that a mapping saves, with their types. Filters and layers are not saved: they suit only one file.
_SAVED_OPTION_TYPES: dict[str, Any] = {
    "kind": str,
    "crs": str,
    "unit": str,
    "approximate": bool,
    "as_sites": bool,
    "groups": bool,
    "area_per_person": int | float,
    "special_area_per_person": int | float,
    "people_per_family": int | float,
    "default_capacity": int | float,
}


def mapping_bytes(review: Review) -> bytes:
    """Return the review's choices as the contents of a JSON file."""
    options = review.options
    values: dict[str, dict[str, str]] = {}
    for value in review.values:
        is_answer = value.value in options.values.get(value.header, ())
        if value.used_as == "floods_from" and not is_answer:  # once saved, a suggested zone would overrule the zone map
            continue
        if value.meaning or (value.meaning == "" and is_answer):
            values.setdefault(value.header, {})[value.value] = value.meaning
    mapping = {
        "snpop_mapping": _MAPPING_FORMAT_VERSION,
        "table": review.table,
        "columns": {**review.fields, **options.columns},
        "ignored": list(options.ignored),
        "values": values,
        "categories": {zone: str(category) for zone, category in options.categories.items()},
        "retrofitted": dict(options.retrofitted) if "name" in review.fields else {},
    }
    mapping |= {
        name: getattr(options, name)
        for name in _SAVED_OPTION_TYPES
        if getattr(options, name) != getattr(NO_ANSWERS, name)
    }
    return json.dumps(mapping, indent=2, ensure_ascii=False).encode()


def _is_dictionary_of(value: Any, kind: type) -> bool:
    return isinstance(value, dict) and all(isinstance(item, kind) for item in value.values())


def read_mapping(data: bytes, name: str) -> dict[str, Any]:
    """Parse a saved mapping. Raise StudyError if the file is not a column mapping that snpop can read."""
    fix = "Save a mapping from an import review, or with --save-mapping."
    try:
        mapping = json.loads(data)
    except ValueError:
        raise refusal("This file is not a saved mapping.", fix, name) from None
    if not isinstance(mapping, dict) or mapping.get("snpop_mapping") != _MAPPING_FORMAT_VERSION:
        raise refusal("This is not a mapping that this version of snpop can read.", fix, name)
    empty: dict[str, Any] = {"columns": {}, "values": {}, "categories": {}, "retrofitted": {}}
    mapping = {"table": "", "ignored": []} | empty | mapping
    validity = {
        "table": isinstance(mapping["table"], str),
        "columns": _is_dictionary_of(mapping["columns"], str),
        "ignored": isinstance(mapping["ignored"], list) and all(isinstance(item, str) for item in mapping["ignored"]),
        "values": isinstance(mapping["values"], dict)
        and all(_is_dictionary_of(meanings, str) for meanings in mapping["values"].values()),
        "categories": _is_dictionary_of(mapping["categories"], str),
        "retrofitted": _is_dictionary_of(mapping["retrofitted"], bool),
    }
    validity |= {key: isinstance(mapping[key], kind) for key, kind in _SAVED_OPTION_TYPES.items() if key in mapping}
    for key, is_valid in validity.items():
        if not is_valid:
            raise refusal(f"The mapping's entry “{key}” cannot be read.", fix, name)
    return mapping


def with_mapping(options: ImportOptions, data: bytes, name: str) -> ImportOptions:
    """Return the options with a saved mapping added. An option that is already set overrides the mapping."""
    mapping = read_mapping(data, name)
    unanswered = [
        key for key in _SAVED_OPTION_TYPES if key in mapping and getattr(options, key) == getattr(NO_ANSWERS, key)
    ]
    headers = {*mapping["values"], *options.values}
    return replace(
        options,
        columns={**mapping["columns"], **options.columns},
        ignored=tuple(dict.fromkeys([*mapping["ignored"], *options.ignored])),
        values={header: {**mapping["values"].get(header, {}), **options.values.get(header, {})} for header in headers},
        categories={**mapping["categories"], **options.categories},
        retrofitted={**mapping["retrofitted"], **options.retrofitted},
        **{key: mapping[key] for key in unanswered},
    )
