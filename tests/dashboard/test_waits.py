import inspect
import json
import os
import threading
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest
from streamlit.web.server.starlette import starlette_app

from dashboard import prefetch, startup
from dashboard.compiler import needs_compiling
from dashboard.state import default_session
from snpop_core.present.maps.plan import plan_map
from snpop_core.solve.response import simplex
from snpop_core.study import load


def test_the_first_tab_alone_takes_the_prepared_session(monkeypatch, studies):
    monkeypatch.setenv("SNPOP_STUDY", str(studies / "gulf-base"))
    startup.begin(lambda: None)
    work = startup.take()
    work.cancel()
    assert work.study == load(studies / "gulf-base")
    assert startup.take() is None


def test_a_study_that_cannot_be_opened_is_logged_and_left_to_the_tab(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("SNPOP_STUDY", str(tmp_path / "missing"))
    startup.begin(lambda: None)
    assert startup.take() is None
    assert "StudyError" in caplog.text


def test_a_fault_in_work_done_ahead_is_logged(caplog):
    prefetch.begin(lambda: 1 / 0)
    for thread in threading.enumerate():
        if thread.name == "snpop-background":
            thread.join()
    assert "ZeroDivisionError" in caplog.text


def test_a_group_that_the_page_has_is_sent_as_its_stamp(studies):
    view = plan_map(load(studies / "gulf-base"), None)
    whole = json.loads(view.to_json())
    first = view.drawn_groups[0]
    assert json.loads(view.to_json(known=[first.stamp])) == whole | {"groups": [first.stamp, *whole["groups"][1:]]}


def test_the_simplex_is_compiled_after_an_install_or_an_upgrade(tmp_path):
    (tmp_path / "__pycache__").mkdir()
    names = [file.stem for file in Path(simplex.__file__).parent.glob("*.py")]
    for name in names:
        (tmp_path / f"{name}.py").touch()
    assert needs_compiling(tmp_path)
    for name in names:
        (tmp_path / "__pycache__" / f"{name}.loop-1.py311.nbi").touch()
    assert not needs_compiling(tmp_path)
    later = (tmp_path / "kernel.py").stat().st_mtime + 60
    os.utime(tmp_path / "kernel.py", (later, later))
    assert needs_compiling(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(("example", "is_taken"), [("gulf-coast", True), ("gulf-coast-planning", False)])
def test_a_reloaded_tab_takes_the_prepared_session_if_its_address_names_that_study(monkeypatch, example, is_taken):
    prepared = default_session(None)
    monkeypatch.setattr(startup, "take", lambda: prepared)
    app = AppTest.from_file(Path(startup.__file__).with_name("app.py"), default_timeout=60)
    app.query_params["example"] = example
    work = app.run().session_state["session"]
    work.cancel()
    assert (work is prepared, work.draft.name) == (is_taken, example)


def test_streamlit_still_reads_the_setting_that_spares_compressing():
    assert "minimum_size=GZIP_MINIMUM_SIZE" in inspect.getsource(starlette_app)
