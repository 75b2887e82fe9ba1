"""Things that go wrong give a plain message, lose nothing and leave no process."""

import errno
import json
import math
import os
import signal
import subprocess
import sys
import threading

import highspy
import psutil
import pytest

from dashboard import solve_queue
from dashboard.state import Session
from snpop_core.solve import SolverError, solve
from snpop_core.study import load
from snpop_core.workspace import Workspace, WorkspaceError
from tests.dashboard.sample import small_study
from tests.solve.reference import brute_force, random_study


@pytest.mark.slow
def test_a_solver_that_crashes(studies):
    before = set(psutil.Process().children())

    def kill(_):
        for child in set(psutil.Process().children()) - before:
            child.kill()

    study = load(studies / "gulf-tight")
    with pytest.raises(SolverError, match="stopped without a result"):
        solve(study.without("scenarios", *study.scenarios["id"][:36]), method="extensive", progress=kill)
    assert set(psutil.Process().children()) == before


@pytest.mark.slow
def test_a_full_disk(monkeypatch, snpop):
    work = Session(Workspace(), Workspace().new_draft("small", small_study()))
    work.commit(small_study(budget=1), "one")
    small_study().save("small")

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        work.commit(small_study(budget=2), "two")
        assert "No space left" in snpop("sites", "towns", "small", status=2).err
    assert "No space left" in work.alert
    assert (work.study, Workspace().drafts()[0].study, load("small")) == (
        small_study(budget=2),
        small_study(budget=1),
        small_study(),
    )
    work.commit(small_study(budget=3), "three")
    saved = Workspace().drafts()[0]
    saved.go_to(2)
    assert saved.study == small_study(budget=2)


def test_a_damaged_version_is_named_kept_and_spoils_no_other(home):
    store = Workspace()
    broken, _ = (store.save_version(name, small_study()) for name in "AB")
    (file := home / "versions" / f"{broken.id}.zip").write_bytes(broken.data[:200])
    assert [version.name for version in store.versions()] == ["B"]
    assert file.name in store.damaged()[0]
    with pytest.raises(WorkspaceError, match="damaged"):
        store.version(broken.id)
    assert file.read_bytes() == broken.data[:200]


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_keeps_the_best_plan(studies):
    command = [sys.executable, "-m", "snpop_core.cli", "solve", studies / "gulf-many", "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert "iteration 1" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    assert (process.returncode, json.loads(out)["status"], "Traceback" in err) == (0, "cancelled", False)


@pytest.mark.parametrize("seed", range(30))
def test_costs_from_cents_to_billions(seed):
    study = random_study(seed, spread=5)
    solution, optimum = solve(study), brute_force(study)
    found = math.inf if solution.plan is None else solution.objective
    assert found == pytest.approx(optimum, rel=1.01e-4, abs=1e-6) or solution.warnings


def test_a_thread_that_has_already_used_highs_with_more_threads():
    found = []

    def work():
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 3)
        other.run()
        found.append(solve(small_study()).objective)

    (thread := threading.Thread(target=work)).start()
    thread.join()
    assert found == [pytest.approx(270)]


def test_solves_wait_their_turn_within_the_bound(monkeypatch):
    monkeypatch.setattr(solve_queue, "_queue", [])
    monkeypatch.setattr(solve_queue, "MAX_RUNNING_TASKS", 1)
    monkeypatch.setattr(solve_queue, "MAX_WAITING_TASKS", 1)
    with solve_queue.turn(threading.Event()):
        runs = [Session(Workspace(), Workspace().new_draft("small", small_study(budget=777 + n))) for n in range(2)]
        while all(work.run.running for work in runs):
            runs[0].run.wait(0.01)
        waiting, refused = sorted(runs, key=lambda work: not work.run.running)
        assert ("server is busy" in refused.run.error, waiting.run.seconds) == (True, 0)
    assert waiting.run.wait(60)
    assert waiting.run.answer.solution.objective == pytest.approx(270)


@pytest.mark.slow
def test_serving_others_is_an_explicit_choice(snpop):
    assert "--users" in snpop("app", "--host", "192.0.2.1", status=2).err
    assert "secrets.toml" in snpop("app", "--users", "login", status=2).err
