"""A real scheduler and two worker processes on 127.0.0.1."""

import json
import math
import os
import socket
import subprocess
import sys
import threading

import pytest
from distributed import Client

from snpop_core import analysis
from snpop_core.solve import evaluate, solve
from snpop_core.study import load
from tests.dashboard.sample import small_study
from tests.solve.reference import brute_force, random_format_2, random_with_roads


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    address, folder = free_address(), tmp_path_factory.mktemp("dask")

    def dask(*arguments):
        local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *local], cwd=folder, stderr=subprocess.DEVNULL
        )

    processes = [dask("scheduler", "--host", address)]
    processes += [dask("worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def blocks_kept():
    from snpop_core.solve.workers.cluster import _worker_states

    return sum(len(kept.blocks) for kept in _worker_states.values())


@pytest.mark.slow
def test_the_same_optimum_with_each_storm_warm_on_one_worker(cluster, studies):
    address, client, _ = cluster
    kept = []
    solution = solve(
        load(studies / "gulf-rules"), scheduler=address, progress=lambda _: kept.append(client.run(blocks_kept))
    )
    assert solution.objective == pytest.approx(34_818_569.99, rel=1e-4)
    assert min(kept[-2].values()) > 0
    assert kept[-2] == kept[0]
    assert set(client.run(blocks_kept).values()) == {0}


@pytest.mark.slow
def test_sweeps_and_the_command_line(cluster, snpop):
    small_study().save("small")
    assert json.loads(snpop("insights", "small", "--json", "--scheduler", cluster[0]).out)["evpi"] == pytest.approx(30)
    assert analysis.stability(small_study(), runs=4, job=analysis.Job(scheduler=cluster[0])).equals(
        analysis.stability(small_study(), runs=4)
    )


@pytest.mark.slow
def test_cancelling(cluster, studies):
    cancel, study = threading.Event(), load(studies / "gulf-base")
    solution = solve(
        study, scheduler=cluster[0], cancel=cancel, progress=lambda step: step.plan is None or cancel.set()
    )
    assert (solution.status, solution.objective) == (
        "cancelled",
        pytest.approx(evaluate(study, solution.plan).objective),
    )


@pytest.mark.slow
def test_a_worker_killed_mid_solve(cluster, studies):
    address, client, workers = cluster

    def keep_one_copy(dask_scheduler):
        """As the memory manager does within seconds, and on the worker that will be lost."""
        for state in dask_scheduler.workers.values():
            if state.address == spared:
                dask_scheduler.request_remove_replicas(
                    spared, [task.key for task in state.has_what if len(task.who_has) > 1], stimulus_id="test"
                )

    spared = next(worker for worker, pid in client.run(os.getpid).items() if pid != workers[0].pid)

    def kill_one(step):
        if step.iteration == 2:
            client.run_on_scheduler(keep_one_copy)
            threading.Timer(0.03, workers[0].kill).start()

    solution = solve(load(studies / "gulf-tight"), scheduler=address, progress=kill_one)
    assert workers[0].poll() is not None
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(14_838_610.03, rel=1e-4))


@pytest.mark.slow
def test_a_scheduler_that_is_not_there(snpop):
    small_study().save("small")
    assert "No Dask scheduler answers" in snpop("solve", "small", "--scheduler", free_address(), status=2).err


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_groups_standards_and_closures(cluster, seed):
    for study in (random_format_2(seed), random_with_roads(seed)):
        found = solve(study, gap=1e-7, scheduler=cluster[0])
        assert (found.objective if found.plan else math.inf) == pytest.approx(brute_force(study), rel=1e-6)
