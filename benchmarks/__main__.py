"""python -m benchmarks [PART ...] prints the figures in the docs. Compare ratios within one run."""

import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "7d9dc79"
LAST_RELEASE = "804d1c1"
GULF = ["gulf-base", "gulf-tight", "gulf-scarce", "gulf-rules"]
_CASE = """
import importlib, json, resource, sys
module, _, name = sys.argv[1].rpartition(".")
figures = getattr(importlib.import_module(f"benchmarks.{module or 'cases'}"), name)(*sys.argv[2:])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(json.dumps(figures | {"MB": peak}))
"""
_scratch = tempfile.TemporaryDirectory()


def case(*arguments: object, folder: Path = ROOT) -> dict[str, Any]:
    """In a process of its own, on the code in `folder`."""
    command = [sys.executable, "-c", _CASE, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=folder).stdout)


@cache
def release(commit: str = LAST_RELEASE) -> Path:
    folder = ROOT / "build" / commit
    if not folder.exists():  # unpacked again, its source would be compiled again
        packed = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
    for name in ("beside_release.py", "regions.py"):
        shutil.copy(ROOT / "benchmarks" / name, folder / "benchmarks")
    return folder


def show_ratios(title: str, ours: dict[str, float], theirs: dict[str, float]) -> None:
    for wait in (name for name in ours if name not in ("MB", "objective")):
        figures = {"seconds": ours[wait]}
        if wait in theirs:
            figures |= {"release s": theirs[wait], "ratio": theirs[wait] / ours[wait]}
        show(f"{title}: {wait}", figures)


def in_turns(title: str, measure: Callable[[Path], dict[str, float]], other: Path, turns: int = 3) -> None:
    """The medians of this code and the `other`, which take turns so that both meet the same machine."""
    runs = [(measure(ROOT), measure(other)) for _ in range(turns)]
    ours, theirs = (
        {name: statistics.median(run[name] for run in side) for name in side[0]} for side in zip(*runs, strict=True)
    )
    show_ratios(title, ours, theirs)


def _whole_processes(code: Path) -> dict[str, float]:
    seconds = {}
    for command in ("check", "solve"):
        words = [sys.executable, "-m", "snpop_core.cli", command, ROOT / "tests/studies/gulf-base"]
        start = time.perf_counter()
        subprocess.run(words, check=True, capture_output=True, cwd=code)
        seconds[command] = time.perf_counter() - start
    return seconds


def commands() -> None:
    """Beside the first release, which started the faster of the two."""
    in_turns("gulf-base", _whole_processes, release(FIRST_RELEASE), turns=9)


def browser() -> None:
    in_turns("gulf-coast", lambda code: case("browser.gulf_coast", code), release())


@cache
def built(region: str, code: Path) -> Path:
    folder = Path(_scratch.name, f"{region}-{code.name}")
    case(f"regions.build_{region}", outside(), folder, folder=code)
    return folder


def region_browser(region: str) -> None:
    in_turns(region, lambda code: case("browser.region", code, built(region, code)), release())


def import_review() -> None:
    once, tenfold = (case("regions.import_review", outside(), copies) for copies in (1, 10))
    show("Florida's list", once)
    show("ten times its rows", tenfold)
    show("ratio", {name: tenfold[name] / once[name] for name in once})


def state_steps() -> None:
    codes = (ROOT, release())
    in_turns("state", lambda code: case("regions.state_zones", outside(), built("state", code), folder=code), release())
    ours, theirs = (case("regions.state_standard", built("state", release()), folder=code) for code in codes)
    show("category 3", ours | {"release s": theirs["seconds"], "ratio": theirs["seconds"] / ours["seconds"]})
    assert ours["short"] == theirs["short"]


def beside(title: str, name: str, *arguments: object) -> None:
    ours, theirs = (case(f"beside_release.{name}", *arguments, folder=folder) for folder in (ROOT, release()))
    show(title, ours | {"release s": theirs["seconds"], "ratio": theirs["seconds"] / ours["seconds"]})


def gulf() -> None:
    for name in GULF:
        study = ROOT / "tests/studies" / name
        in_turns(name, lambda code, study=study: case("beside_release.gulf", study, folder=code), release())


def standards() -> None:
    """Processor time on one thread, to the same gap. Both versions solve the tables that the release builds."""
    studies = {name: ROOT / "tests/studies" / name for name in ("gulf-scarce", "gulf-tight")}
    studies["lee-county"] = ROOT / "tests/released/format-3-804d1c1/study.zip"

    def timed(study: Path, method: str = "auto") -> Callable[[Path], dict[str, float]]:
        return lambda code: case("beside_release.one_thread", study, method, folder=code)

    for name, study in studies.items():
        in_turns(name, timed(study), release())
    in_turns("gulf-tight, single-cut", timed(studies["gulf-tight"], "single-cut"), release())
    in_turns("Florida", timed(built("short_state", release())), release(), turns=1)


def outside() -> Path:
    return Path(os.environ["SNPOP_TEST_DATA"]).resolve()


def supplies() -> None:
    beside("$50M", "supplies", outside(), 50, 600)


def p_median() -> None:
    in_turns("San Francisco", lambda code: case("beside_release.p_median", outside(), folder=code), release(), turns=5)
    if find_spec("spopt"):
        show("spopt on HiGHS", case("beside_release.spopt_p_median", outside()))
    else:
        print("Install spopt to time it too.")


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
    for name, figures in _library(True, 60).items():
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
    "commands": commands,
    "browser": browser,
    "reading": lambda: [show("reading", case("reading", copies)) for copies in (90, 900)],
    "session": lambda: show("200 edits", case("session")),
    "roads": roads,
    "gulf": gulf,
}
WITH_OUTSIDE_DATA = {
    "state-edits": lambda: beside("florida-tracts", "state_edits", outside()),
    "county-browser": lambda: region_browser("county"),
    "state-browser": lambda: region_browser("state"),
    "import-review": import_review,
    "state-steps": state_steps,
    "standards": standards,
    "supplies": supplies,
    "budgets": lambda: [show(f"${n}M", case("beside_release.supplies", outside(), n, 90)) for n in (10, 100, 200)],
    "p-median": p_median,
    "state-cluster": lambda: show("florida-tracts", case("state.cluster")),
    "state-questions": lambda: show("florida-tracts", case("state.questions")),
    "library": library,
    "large-library": large_library,
    "tracts": lambda: show("gulf-tracts", case("tracts")),
}

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for part in sys.argv[1:] or PARTS | WITH_OUTSIDE_DATA:
        print(f"== {part}", flush=True)
        if part in WITH_OUTSIDE_DATA and not os.environ.get("SNPOP_TEST_DATA"):
            print("Skipped: set SNPOP_TEST_DATA to the folder of outside test inputs.")
        else:
            (PARTS | WITH_OUTSIDE_DATA)[part]()
