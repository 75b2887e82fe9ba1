"""python -m benchmarks [PART ...] prints the figures in the docs. Compare ratios within one run."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from typing import Any

GULF = ["gulf-base", "gulf-tight", "gulf-scarce", "gulf-rules"]
_CASE = """
import importlib, json, resource, sys
module, _, name = sys.argv[1].rpartition(".")
figures = getattr(importlib.import_module(f"benchmarks.{module or 'cases'}"), name)(*sys.argv[2:])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(json.dumps(figures | {"MB": peak}))
"""


def case(*arguments: object) -> dict[str, Any]:
    command = [sys.executable, "-c", _CASE, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def show(title: str, figures: dict[str, Any]) -> None:
    print(
        f"{title:24}",
        ", ".join(f"{name} {value:,.{4 if abs(value) < 1e4 else 10}g}" for name, value in figures.items()),
        flush=True,
    )


def cold() -> None:
    ratios = []
    for name in GULF:
        ours, theirs = case("cold", name), case("extensive", name)
        assert abs(ours["objective"] / theirs["objective"] - 1) <= 2e-4
        ratios.append(theirs["seconds"] / ours["seconds"])
        show(name, ours | {"extensive s": theirs["seconds"], "extensive MB": theirs["MB"], "ratio": ratios[-1]})
    show("geometric mean", {"ratio": statistics.geometric_mean(ratios)})


def edits() -> None:
    runs = [case("edits", name) for name in GULF]
    ratios = {kind: [ratio for run in runs for ratio in run[kind]] for kind in runs[0] if kind != "MB"}
    ratios["all"] = [ratio for each in ratios.values() for ratio in each]
    show("median cold/warm", {kind: statistics.median(each) for kind, each in ratios.items()})


def scaling() -> None:
    for storms in (45, 450, 4500):
        show(f"{storms} storms", case("scaling", storms))


def _library(large: bool, time_limit: int) -> dict[str, dict[str, Any]]:
    from benchmarks import cases, orlib

    names = [name for name in orlib.optima(cases.outside() / "data" / "orlib") if ("_" in name) == large]
    return {name: case("library", name, time_limit) for name in names}


def library() -> None:
    runs = _library(False, 60).values()
    show(
        f"{len(runs)} instances",
        {f"most {name}": max(run[name] for run in runs) for name in ("seconds", "gap", "above")},
    )


def large_library() -> None:
    for name, figures in _library(True, 20).items():
        show(name, figures)


def roads() -> None:
    with tempfile.TemporaryDirectory() as folder:
        case("roads.generate", folder)
        show("a million segments", case("roads.importing", folder))
        show("5,000 by 1,000", case("roads.routing", folder))
    show("a county", case("roads.dragging"))


PARTS = {
    "cold": cold,
    "edits": edits,
    "scaling": scaling,
    "browser": lambda: show("seconds to redraw", case("browser")),
    "reading": lambda: [show("reading", case("reading", copies)) for copies in (90, 900)],
    "session": lambda: show("200 edits", case("session")),
    "roads": roads,
    "library": library,
    "large-library": large_library,
    "tracts": lambda: show("gulf-tracts", case("tracts")),
}

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for part in sys.argv[1:] or PARTS:
        print(f"== {part}", flush=True)
        if part in ("library", "large-library", "tracts") and not os.environ.get("SNPOP_TEST_DATA"):
            print("Skipped: set SNPOP_TEST_DATA to the folder of outside test inputs.")
        else:
            PARTS[part]()
