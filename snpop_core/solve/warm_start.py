"""What a solve learns, kept for the next solve of an edited study."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from snpop_core.model.network import Network, positions
from snpop_core.solve.control import Clock, Stopped
from snpop_core.solve.results.plan import Plan
from snpop_core.solve.search.cut_pool import CutPool
from snpop_core.solve.workers.executors import SubproblemSolver, ThreadedSubproblems, executor
from snpop_core.study import Study


@dataclass
class SolverState:
    """The warm responses and the cuts of one network."""

    subproblem_solver: SubproblemSolver
    pool: CutPool

    @staticmethod
    def cold(network: Network, workers: int | None = None) -> "SolverState":
        return SolverState(ThreadedSubproblems(network, workers), CutPool(network))


class WarmStartMemory:
    """The last network's state, and its best plan."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: tuple[ThreadedSubproblems, CutPool, list[str]] | None = None
        self.plan: Plan | None = None

    def _adapted(self, study: Study, network: Network, clock: Clock, workers: int | None) -> SolverState:
        kept = self._kept
        self._kept = None
        ids = study.shelters["id"]
        if kept and kept[0].network.same_as(network):
            threads, pool, _ = kept
        elif kept and kept[0].suits(network):
            threads = kept[0]
            pool = CutPool(network)
            pool.extend(threads.adapt(network, positions(ids, kept[2]), clock))
        else:
            threads = ThreadedSubproblems(network, workers)
            pool = CutPool(network)
        self._kept = threads, pool, ids.tolist()
        return SolverState(threads, pool)

    @contextmanager
    def held(
        self, study: Study, network: Network, clock: Clock, workers: int | None, scheduler: str | None
    ) -> Iterator[SolverState]:
        if scheduler:
            with executor(workers, scheduler) as cluster:
                yield SolverState(cluster.subproblem_solver(network), CutPool(network))
            return
        while not self._lock.acquire(timeout=0.02):
            clock.check()
        try:
            yield self._adapted(study, network, clock, workers)
        except Stopped:
            raise
        except BaseException:
            self._kept = None  # a block may have been left halfway through a change
            raise
        finally:
            self._lock.release()


class WarmStart:
    """Pass one to each solve of a study that is being edited, and each starts from what the last learnt.

    Probabilities, first-stage costs and rules leave every cut and basis as it is. After any other edit that keeps
    the storms and their origins, the bases carry over, and cuts are made again from the prices that were found.
    The last plan stays unless another is better by more than the gap. Solves that share one take turns.
    """

    def __init__(self) -> None:
        self._memory = WarmStartMemory()


def memory_of(warm: WarmStart | None) -> WarmStartMemory:
    """For the solver alone: a WarmStart offers its users nothing to call."""
    return warm._memory if warm else WarmStartMemory()  # noqa: SLF001
