"""Reuse the cuts, LP bases and plan of one solve in the next solve of an edited study."""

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
    """The subproblems of one network, with their LP bases, and the cuts that they have produced."""

    subproblem_solver: SubproblemSolver
    pool: CutPool

    @staticmethod
    def cold(network: Network, workers: int | None = None) -> "SolverState":
        """Return a state with no cuts and no bases."""
        return SolverState(ThreadedSubproblems(network, workers), CutPool(network))


class WarmStartMemory:
    """What a `WarmStart` stores: the solver's state for the last network, and the last best plan."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._previous: tuple[ThreadedSubproblems, CutPool, list[str]] | None = None  # with the shelters' ids
        self.plan: Plan | None = None

    def _state_for(self, study: Study, network: Network, clock: Clock, workers: int | None) -> SolverState:
        """Return the stored state if the network is unchanged, or else an adapted or a new state."""
        previous = self._previous
        self._previous = None
        ids = study.shelters["id"]
        if previous and previous[0].network.same_as(network):
            subproblems, pool, _ = previous
        elif previous and previous[0].can_adapt_to(network):
            subproblems = previous[0]
            pool = CutPool(network)
            pool.extend(subproblems.adapt(network, positions(ids, previous[2]), clock))
        else:
            subproblems = ThreadedSubproblems(network, workers)
            pool = CutPool(network)
        self._previous = subproblems, pool, ids.tolist()
        return SolverState(subproblems, pool)

    @contextmanager
    def locked_state(
        self, study: Study, network: Network, clock: Clock, workers: int | None, scheduler: str | None
    ) -> Iterator[SolverState]:
        """Provide the solver's state for a network, while other solves that share this memory wait.

        A solve on a Dask cluster gets a new state, and does not wait.
        """
        if scheduler:
            with executor(workers, scheduler) as cluster:
                yield SolverState(cluster.subproblem_solver(network), CutPool(network))
            return
        while not self._lock.acquire(timeout=0.02):
            clock.check()
        try:
            yield self._state_for(study, network, clock, workers)
        except Stopped:
            raise
        except BaseException:
            self._previous = None  # a block may have been left halfway through a change
            raise
        finally:
            self._lock.release()


class WarmStart:
    """Saved work that makes repeated solves of a study faster while you edit it.

    Create one with `WarmStart()`, and pass it as `warm` to each call of `solve` or `evaluate`. It has no methods or
    attributes of its own. Solves that share one run one at a time.

    Edits to probabilities, building costs and building rules keep every cut and LP basis. After any other edit that
    keeps the same storms, evacuating areas, depots and resources, the bases are kept and the cuts are rebuilt from
    saved dual values. The previous plan is returned again unless another plan is better by more than the gap.
    """

    def __init__(self) -> None:
        self._memory = WarmStartMemory()


def memory_of(warm: WarmStart | None) -> WarmStartMemory:
    """Return the memory inside a `WarmStart`, or an empty one for None. This is not public API."""
    return warm._memory if warm else WarmStartMemory()  # noqa: SLF001
