"""What a release offers to programs, as plain data.

At a release, `python -m tests.released.interface > tests/released/interface-COMMIT.json` records it.
"""

import dataclasses
import dis
import enum
import importlib
import inspect
import json
import tempfile
from pathlib import Path

import pandas as pd
import typer

PACKAGES = ("study", "solve", "analysis", "sources", "export", "workspace")
STUDY = Path(__file__).parent / "format-1" / "study"


def arguments(function):
    """Each as [name, kind, whether it must be given]."""
    return [
        [argument.name, argument.kind.name, argument.default is argument.empty and "VAR" not in argument.kind.name]
        for argument in inspect.signature(function).parameters.values()
    ]


def _members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("snpop_core")]
    names = {name for base in own for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    if inspect.isfunction(cls.__init__):
        names |= {step.argval for step in dis.get_instructions(cls.__init__) if step.opname == "STORE_ATTR"}
    found = {name: getattr(cls, name, None) for name in sorted(names) if name == "__init__" or name[0] != "_"}
    return {name: arguments(member) if inspect.isfunction(member) else None for name, member in found.items()}


def names():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"snpop_core.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value):
                bases = [base.__name__ for base in value.__mro__[1:-1]]
                found[f"{package}.{name}"] = {"bases": bases, "members": _members(value)}
            elif callable(value):
                found[f"{package}.{name}"] = {"arguments": arguments(value)}
            else:
                found[f"{package}.{name}"] = {"values": list(value)}
    return found


def _choices(parameter):
    """Typer has kept them in two places."""
    if hasattr(parameter, "type_descriptor"):
        kind = parameter.type_descriptor.annotation
        return [choice.value for choice in kind] if isinstance(kind, enum.EnumType) else []
    return [str(choice) for choice in getattr(parameter.type, "choices", ())]


def commands(command=None, path="snpop"):
    from snpop_core.cli import app

    command = command or typer.main.get_command(app)
    described = {"arguments": [], "flags": {}}
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            described["arguments"].append([parameter.name, "POSITIONAL_ONLY", parameter.required])
            continue
        for flag in parameter.opts:
            described["flags"][flag] = {
                "required": parameter.required,
                "values": 0 if parameter.is_flag else parameter.nargs,
                "repeats": parameter.multiple,
                "choices": _choices(parameter),
            }
    found = {path: described}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def results():
    """The keys and columns of every result, and of the files that hold them."""
    import openpyxl
    import pyogrio

    from snpop_core import analysis, export, solve, sources, study

    coast = study.load(STUDY)
    best = solve.solve(coast)
    short = solve.solve(coast.with_settings(unsheltered=None, max_miles=1))
    both = analysis.compare(best, solve.evaluate(coast, solve.Plan()))
    tables = "new_shelters new_stock costs scenario_results evacuee_flows resource_flows shelter_use supply_balance"
    found = {f"Solution.{name}": getattr(best, name)() for name in [*tables.split(), "origin_results", "convergence"]}
    found |= {f"Comparison.{name}": getattr(both, name)() for name in ("inputs", "sites", "totals", "by_storm")}
    found |= {
        "Solution.summary": best.summary(),
        "Solution.summary new_shelters": best.summary()["new_shelters"][0],
        "Solution.summary infeasibility": short.summary()["infeasibility"],
        "Solution.costs items": list(best.costs()["item"]),
        "Comparison.totals rows": list(both.totals().index),
        "Insights.summary": analysis.insights(coast).summary(),
        "stability": analysis.stability(coast, runs=1),
        **{name: getattr(analysis, name)(best) for name in ("place_values", "service_by_origin", "exceedance")},
        **{name: getattr(sources, name)() for name in ("read_tracks", "wind_classes", "paper_effects")},
        "county_origins": sources.county_origins(["01003"]),
        "examples": study.examples(),
    }
    for name in "origins shelters scenarios demand depots resources stock outages distances".split():  # noqa: SIM905
        found[f"Study.{name}"] = study.example("gulf-coast").table(name)
    with tempfile.TemporaryDirectory() as name:
        best.write(folder := Path(name))
        found |= {f"--out {file.name}": pd.read_csv(file) for file in sorted(folder.glob("*.csv"))}
        sites = sources.read_source(STUDY / "shelters.csv")
        found["Imported.report"] = sources.import_table(sites, "shelters").report
        export.export(best, folder / "plan.gpkg")
        for layer, _ in pyogrio.list_layers(folder / "plan.gpkg"):
            found[f".gpkg {layer}"] = pyogrio.read_info(folder / "plan.gpkg", layer=layer)["fields"]
        export.export(best, folder / "plan.xlsx")
        book = openpyxl.load_workbook(folder / "plan.xlsx")
        found |= {f".xlsx {page.title}": [cell.value for cell in page[1]] for page in book if page.max_row > 1}
    return {name: [str(key) for key in keys] for name, keys in found.items()}


if __name__ == "__main__":
    parts = {"names": names(), "commands": commands(), "results": results()}
    lines = {f"{part}: {name}": value for part, found in parts.items() for name, value in found.items()}
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in lines.items()) + "\n}")
