"""A program written against any release keeps working. The records beside this file are never edited."""

import json
from pathlib import Path

import pytest

from tests.released import interface

pytestmark = pytest.mark.slow

RECORDS = sorted(Path(__file__).parent.glob("interface-*.json"))


def promised(part):
    return [
        pytest.param(key.partition(": ")[2], value, id=f"{record.stem.removeprefix('interface-')} {key}")
        for record in RECORDS
        for key, value in json.loads(record.read_text(encoding="utf-8")).items()
        if key.startswith(f"{part}: ")
    ]


def broken_calls(then, now):
    """The ways in which a call that was right then would fail now."""
    current, faults = {name: (kind, required) for name, kind, required in now}, []
    for place, (name, kind, required) in enumerate(then):
        if name.startswith("_"):
            continue
        if name not in current:
            faults.append(f"{name} is gone")
        elif current[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            faults.append(f"{name} is passed another way")
        elif kind.startswith("POSITIONAL") and now[place][0] != name:
            faults.append(f"{name} has moved")
        elif current[name][1] and not required:
            faults.append(f"{name} has lost its default")
    known = {name for name, _, _ in then}
    return faults + [f"{name} is new and required" for name, _, required in now if required and name not in known]


@pytest.fixture(scope="module")
def today():
    return {"names": interface.names(), "commands": interface.commands(), "results": interface.results()}


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        (lambda a, *, c=1: 0, "b is gone"),
        (lambda a, *, b=1, c=1: 0, "b is passed another way"),
        (lambda a, new=1, b=1, *, c=1: 0, "b has moved"),
        (lambda a, b, *, c=1: 0, "b has lost its default"),
        (lambda a, b=1, *, c=1, new: 0, "new is new and required"),
        (lambda a, b=1, c=1, new=1: 0, None),
    ],
)
def test_a_break_is_noticed(now, fault):
    then = interface.arguments(lambda a, b=1, *, c=1: 0)
    assert broken_calls(then, interface.arguments(now)) == ([fault] if fault else [])


@pytest.mark.parametrize(("name", "then"), promised("names"))
def test_names(today, name, then):
    now = today["names"][name]
    assert broken_calls(then.get("arguments", []), now.get("arguments", [])) == []
    for listed in ("values", "bases", "members"):
        assert set(then.get(listed, ())) <= set(now.get(listed, ()))
    for member, arguments in then.get("members", {}).items():
        assert (arguments is None) == (now["members"][member] is None), member
        assert broken_calls(arguments or [], now["members"][member] or []) == [], member


@pytest.mark.parametrize(("name", "then"), promised("commands"))
def test_commands(today, name, then):
    now = today["commands"][name]
    assert broken_calls(then["arguments"], now["arguments"]) == []
    for flag, was in then["flags"].items():
        taken = now["flags"][flag]
        assert (taken["values"], taken["repeats"]) == (was["values"], was["repeats"]), flag
        assert not taken["choices"] or (was["choices"] and set(was["choices"]) <= set(taken["choices"])), flag
    required = [{flag for flag, about in side["flags"].items() if about["required"]} for side in (now, then)]
    assert required[0] <= required[1]


@pytest.mark.parametrize(("name", "then"), promised("results"))
def test_results(today, name, then):
    assert [key for key in then if key not in today["results"][name]] == []
