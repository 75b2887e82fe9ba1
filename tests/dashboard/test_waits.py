import json
import os

from dashboard import head_start
from dashboard.compiler import is_due
from snpop_core.present.maps.plan import plan_map
from snpop_core.study import load


def test_the_first_tab_alone_takes_the_prepared_session(monkeypatch, studies):
    monkeypatch.setenv("SNPOP_STUDY", str(studies / "gulf-base"))
    head_start.begin(lambda: None)
    work = head_start.take()
    work.cancel()
    assert work.study == load(studies / "gulf-base")
    assert head_start.take() is None


def test_a_study_that_cannot_be_opened_is_left_to_the_tab(monkeypatch, tmp_path):
    monkeypatch.setenv("SNPOP_STUDY", str(tmp_path / "missing"))
    head_start.begin(lambda: None)
    assert head_start.take() is None


def test_a_group_that_the_page_has_is_sent_as_its_stamp(studies):
    view = plan_map(load(studies / "gulf-base"), None)
    whole = json.loads(view.to_json())
    first = view.drawn_groups[0]
    assert json.loads(view.to_json(known=[first.stamp])) == whole | {"groups": [first.stamp, *whole["groups"][1:]]}


def test_the_simplex_is_compiled_after_an_install_or_an_upgrade(tmp_path):
    (tmp_path / "__pycache__").mkdir()
    for name in ("kernel", "places"):
        (tmp_path / f"{name}.py").touch()
    assert is_due(tmp_path)
    for name in ("kernel", "places"):
        (tmp_path / "__pycache__" / f"{name}.loop-1.py311.nbi").touch()
    assert not is_due(tmp_path)
    later = (tmp_path / "kernel.py").stat().st_mtime + 60
    os.utime(tmp_path / "kernel.py", (later, later))
    assert is_due(tmp_path)
