"""Small invented files, one for each kind of misreading. misreads/cases.json has each command and its right results."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

FOLDER = Path(__file__).parent / "misreads"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))["cases"]


def holds(table, wanted):
    fits = pd.Series(True, table.index)
    for column, value in wanted.items():
        near = 0.01 if column == "miles" else 1e-4
        fits &= (
            table[column] == value if isinstance(value, str) else (table[column].astype(float) - value).abs() <= near
        )
    return fits.any()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_best_result(case, snpop, tmp_path):
    shutil.copy(FOLDER / case["file"], tmp_path)
    if "study" in case:
        shutil.copytree(FOLDER / case["study"], tmp_path / "STUDY")
    if name := case.get("copy_into_study_as"):
        shutil.copy(FOLDER / case["file"], tmp_path / "STUDY" / name)
    right, (command, kind, *_) = case["right_any_of"][0], case["args"]
    printed = snpop(*case["args"], status=2 if right["exit"] == 2 or name else 0)
    for pattern in right.get("message_matches", ()):
        assert re.search(pattern, (printed.out + printed.err).replace(case["file"], ""), re.IGNORECASE)
    if "table" in right:
        changed = {"join": "origins", "scenarios": "scenarios"}.get(command, kind)
        table = pd.read_csv(tmp_path / (f"STUDY/{changed}.csv" if "study" in case else "OUT.csv"), dtype=str)
        assert len(table) == right.get("rows", len(table))
        assert [row for row in right["table"] if not holds(table, row)] == []
        if "total_capacity" in right:
            assert table["capacity"].astype(float).sum() == right["total_capacity"]
