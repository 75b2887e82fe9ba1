"""Check that `help()` explains the whole public API: every name, every argument and every column of a table.

Each case is named for its public name, so `-k Solution.costs` or `-k analysis` selects it.
"""

import dataclasses
import importlib
import inspect
import re
from functools import cached_property

import pandas as pd
import pytest

from snpop_core import analysis
from snpop_core.solve import Solution, solve
from snpop_core.study import Study

PACKAGES = ("study", "solve", "analysis", "sources", "export", "workspace")


def public_objects():
    """Return every public function, class, method and property, by a name such as `solve.Solution.costs`."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"snpop_core.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value):
                found[f"{package}.{name}"] = value
            if inspect.isclass(value):
                found |= {f"{package}.{name}.{member}": item for member, item in public_members(value).items()}
    return found


def public_members(public_class):
    members = {name: getattr(public_class, name, None) for name in vars(public_class) if not name.startswith("_")}
    return {
        name: member
        for name, member in members.items()
        if inspect.isroutine(member) or isinstance(member, property | cached_property)
    }


def own_docstring(value):
    """Return the docstring that somebody wrote, and not one that is inherited or that `dataclass` makes up."""
    text = inspect.cleandoc(value.__doc__ or "")
    if inspect.isclass(value) and text.startswith(f"{value.__name__}("):
        return ""
    return text


def section(docstring, title):
    """Return the text of one section of a NumPy-style docstring, or "" if there is no such section."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", docstring, flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "").strip("\n")


def entries(docstring, title):
    """Return the names that a section lists, from lines such as `gap : float` and `since, until : int`."""
    headings = [line.partition(":")[0] for line in section(docstring, title).splitlines() if line[:1].strip()]
    return {name for heading in headings for name in re.findall(r"\w+", heading)}


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls") and name[0] != "_"]


def returns_something(function):
    return inspect.signature(function).return_annotation not in (None, "None")


PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    value = PUBLIC[name]
    docstring = own_docstring(value)
    assert docstring, f"{name} has no docstring"
    if dataclasses.is_dataclass(value):
        listed = entries(docstring, "Attributes") | entries(docstring, "Parameters")
        missing = [field.name for field in dataclasses.fields(value) if field.name not in listed]
        assert [field for field in missing if field[0] != "_"] == [], f"{name} does not list these under Attributes"
    elif callable(value) and not inspect.isclass(value) and arguments(value):
        missing = [argument for argument in arguments(value) if argument not in entries(docstring, "Parameters")]
        assert missing == [], f"{name} does not list these under Parameters"
        if returns_something(value):
            assert section(docstring, "Returns"), f"{name} has no Returns section"


def test_only_a_heading_counts_as_documenting_an_argument():
    docstring = "Do it.\n\nParameters\n----------\na, b : int\n    Unlike c.\n**d\n\nReturns\n-------\ne : int"
    assert entries(docstring, "Parameters") == {"a", "b", "d"}
    assert entries(docstring, "Returns") == {"e"}
    assert entries(docstring, "Raises") == set()


@pytest.fixture(scope="module")
def solution():
    """A solved study that is just large enough to put rows in each table."""
    study = Study.from_tables(
        {"name": "Tiny", "evacuee_per_mile": 0.5, "unsheltered": 1000},
        origins=[
            {"id": "O1", "name": "Beach", "lat": 30.0, "lon": -90.0, "population": 5000},
            {"id": "O2", "name": "Bay", "lat": 30.1, "lon": -90.2, "population": 5000},
        ],
        shelters=[
            {"id": "E1", "name": "Arena", "kind": "existing", "lat": 30.3, "lon": -90.0, "capacity": 100},
            {"id": "T1", "name": "Church", "kind": "temporary", "lat": 30.3, "lon": -90.2, "capacity": 50},
            {"id": "C1", "name": "School", "kind": "candidate", "lat": 30.4, "lon": -90.1, "capacity": 400}
            | {"fixed_cost": 1000, "capacity_cost": 1},
        ],
        scenarios=[
            {"id": "S1", "name": "Weak", "probability": 0.7},
            {"id": "S2", "name": "Strong", "probability": 0.3},
        ],
        demand=[
            {"scenario": "S1", "origin": "O1", "evacuees": 80},
            {"scenario": "S2", "origin": "O1", "evacuees": 300},
            {"scenario": "S2", "origin": "O2", "evacuees": 200},
        ],
        depots=[{"id": "D1", "name": "Warehouse", "lat": 30.6, "lon": -90.1}],
        resources=[{"id": "water", "ship_cost": 0.1, "surplus_cost": 1, "shortage_cost": 50, "holding_cost": 1}],
        stock=[{"site": "D1", "resource": "water", "amount": 1000}],
        roads=[{"id": "R1", "name": "Main Street", "geometry": "LINESTRING (-90.0 30.0, -90.1 30.2, -90.1 30.6)"}],
    )
    return solve(study)


def tables_of_solution():
    """Return the name of each method of Solution whose annotation says that it returns a table."""
    methods = {name: member for name, member in public_members(Solution).items() if inspect.isroutine(member)}
    return [name for name, method in methods.items() if "DataFrame" in str(inspect.signature(method).return_annotation)]


def undocumented_columns(table, function):
    assert isinstance(table, pd.DataFrame)
    assert len(table.columns) > 0
    words = set(re.findall(r"\w+", own_docstring(function)))
    return [column for column in table.columns if column not in words]


@pytest.mark.parametrize("name", tables_of_solution(), ids="solve.Solution.{}".format)
def test_a_table_of_a_solution_documents_its_columns(solution, name):
    method = getattr(solution, name)
    options = {"geometry": True} if "geometry" in arguments(method) else {}
    assert undocumented_columns(method(**options), method) == []


# How to call each function of `analysis` that returns a table.
ANALYSIS_ARGUMENTS = {
    "bridge_losses": lambda solution: (solution,),
    "busiest_roads": lambda solution: (solution, "S2"),
    "cut_off": lambda solution: (solution.study, solution.plan),
    "distance_table": lambda solution: (solution.study, "S2"),
    "exceedance": lambda solution: (solution,),
    "left_out_by_budget": lambda solution: (solution.study, "S2", [0]),
    "opening_priority": lambda solution: (solution,),
    "place_values": lambda solution: (solution,),
    "programme": lambda solution: (solution.study, solution.plan, "S2", 1e6),
    "service_by_origin": lambda solution: (solution,),
    "shortfall": lambda solution: (solution.study, solution.plan),
    "stability": lambda solution: (solution.study,),
}


def tables_of_analysis():
    functions = {name: getattr(analysis, name) for name in analysis.__all__}
    return [
        name
        for name, function in functions.items()
        if not inspect.isclass(function) and "DataFrame" in str(inspect.signature(function).return_annotation)
    ]


@pytest.mark.parametrize("name", tables_of_analysis(), ids="analysis.{}".format)
def test_a_table_of_an_analysis_documents_its_columns(solution, name):
    function = getattr(analysis, name)
    options = {"runs": 1} if name == "stability" else {}
    assert undocumented_columns(function(*ANALYSIS_ARGUMENTS[name](solution), **options), function) == []


@pytest.mark.parametrize("name", ["inputs", "sites", "totals", "by_storm"], ids="analysis.Comparison.{}".format)
def test_a_table_of_a_comparison_documents_its_columns(solution, name):
    method = getattr(analysis.compare(solution, solution), name)
    assert undocumented_columns(method(), method) == []
