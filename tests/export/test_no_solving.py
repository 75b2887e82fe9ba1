"""Code that words or draws a result never starts a solve itself. It asks `analysis/` for its figures."""

import ast
from pathlib import Path

import snpop_core

SOLVING = {
    "solve",
    "evaluate",
    "solve_in_job",
    "evaluate_in_job",
    "left_out_by_budget",
    "least_cost_plan",
    "budget_curve",
}


def test_exports_and_presenters_import_nothing_that_solves():
    root = Path(snpop_core.__file__).parent
    files = [*(root / "export").rglob("*.py"), *(root / "present").rglob("*.py")]
    found = [
        (file.name, node.name)
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.alias) and node.name in SOLVING
    ]
    assert files
    assert found == []
