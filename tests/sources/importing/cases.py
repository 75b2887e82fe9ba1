"""Run a case of a folder's cases.json: a small invented file, a command, and its right results."""

import json
import re
import shutil

import pandas as pd


def listed(folder):
    return json.loads((folder / "cases.json").read_text(encoding="utf-8"))


def holds(table, wanted):
    fits = pd.Series(True, table.index)
    for column, value in wanted.items():
        near = 0.01 if column == "miles" else 1e-4
        fits &= (
            table[column] == value if isinstance(value, str) else (table[column].astype(float) - value).abs() <= near
        )
    return fits.any()


def run(case, folder, snpop, tmp_path, *, status, answer=0):
    """Run the case, and check that it gives its right result number `answer`; the first is the best."""
    shutil.copy(folder / case["file"], tmp_path)
    if "study" in case:
        shutil.copytree(folder / case["study"], tmp_path / "STUDY")
    if name := case.get("copy_into_study_as"):
        shutil.copy(folder / case["file"], tmp_path / "STUDY" / name)
    right = case["right_any_of"][answer]
    printed = snpop(*case["args"], status=status)
    message = (printed.out + printed.err).replace(case["file"], "")
    for pattern in right.get("message_matches", ()):
        assert re.search(pattern, message, re.IGNORECASE)
    for pattern in right.get("message_must_not_match", ()):
        assert not re.search(pattern, message, re.IGNORECASE)
    if right.keys() & {"table", "rows", "table_lacks"}:
        table = pd.read_csv(tmp_path / _result(case), dtype=str)
        assert len(table) == right.get("rows", len(table))
        assert [row for row in right.get("table", ()) if not holds(table, row)] == []
        assert [row for row in right.get("table_lacks", ()) if holds(table, row)] == []
        if "total_capacity" in right:
            assert table["capacity"].astype(float).sum() == right["total_capacity"]


def _result(case):
    if "OUT.csv" in case["args"]:
        return "OUT.csv"
    command, kind, *_ = case["args"]
    changed = {"join": "origins", "scenarios": "scenarios"}.get(command, kind)
    return "STUDY/" + case.get("check_file", f"{changed}.csv")
