"""A saved study holds a digest of its storms' inputs. If that changes, its storms are worked out again on opening.

The digests depend on the reprs of the hazard's dataclasses, so renaming a class or a field breaks them. Never edit
these values.
"""

from pathlib import Path

import pytest

from snpop_core.study import load
from snpop_core.study.format.schema import TABLES
from snpop_core.study.storms.updating import saved_digests

# For each study: its hazard's digest, and the digests of inputs that it may have been saved with.
DIGESTS = {
    "format-2/study": (
        "b2bb2048fb7df975ca30a1efa3fe1f0a",
        ["16b5f984fb571330b6c96d58ef7c1c9b", "b1880b5d51ee8f9b019c4f54d2308da7"],
    ),
    "format-2/inland.zip": (
        "566742ac220e6a6768e91a194867bcca",
        ["4d86e56f2aad7495dd5e97b737cf7a39", "46e36bebd32bbd5dd0bf29596242d14f"],
    ),
    "format-3/study": ("cb3efcbcaee436ed2ae9915e59e76afd", ["9af02f86873c3de4a65f58ff7cfe9052"]),
    "format-3-804d1c1/study.zip": ("6c522e50676430fd5c95d0fe3c0272d9", ["6ea6f7bf7724a6b500934cc997b34bd2"]),
}


@pytest.mark.parametrize("name", DIGESTS)
def test_a_released_study_keeps_its_digests(name):
    study = load(Path(__file__).parent / name)
    tables = {table: study.table(table) for table in TABLES}
    assert (study.hazard.fingerprint, saved_digests(tables, study.hazard, study.settings.format)) == DIGESTS[name]
