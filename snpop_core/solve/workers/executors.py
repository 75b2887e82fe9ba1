"""Run the subproblems and other parallel work on this machine's threads, or hand them to a Dask cluster."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

import numpy as np

from snpop_core.cores import usable_cores
from snpop_core.model.network import Floats, Ints, Network
from snpop_core.solve.control import Clock
from snpop_core.solve.python_lock import turn
from snpop_core.solve.response.cuts import Cuts
from snpop_core.solve.response.messages import Query, QueryResult
from snpop_core.solve.response.subproblems import Subproblems, partition
from snpop_core.solve.response.tuning import TUNING
from snpop_core.solve.results.flows import Flows
from snpop_core.solve.workers.cluster import Cluster

T = TypeVar("T")
Item = TypeVar("Item")


class SubproblemSolver(Protocol):
    """Solves all of one network's subproblems at a first-stage point, and keeps their bases between calls.

    `answer` returns each scenario's recourse cost and cuts, and `flows` returns the recourse decisions.
    """

    def answer(self, query: Query, clock: Clock) -> QueryResult: ...

    def flows(self, point: Floats, clock: Clock) -> Flows: ...


class Executor(Protocol):
    """A place to run parallel work: `LocalExecutor` or `Cluster`."""

    def subproblem_solver(self, network: Network) -> SubproblemSolver: ...

    def map(self, work: Callable[[Item, Clock], T], items: Sequence[Item], clock: Clock) -> Iterator[T]: ...


@contextlib.contextmanager
def executor(workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    """Provide a Dask cluster if a scheduler's address is given, and otherwise this machine's threads."""
    if scheduler:
        with contextlib.closing(Cluster(scheduler)) as cluster:
            yield cluster
    else:
        yield LocalExecutor(workers)


class LocalExecutor:
    """Runs work on this machine's threads. They can overlap because HiGHS releases the GIL."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or usable_cores()

    def subproblem_solver(self, network: Network) -> SubproblemSolver:
        return ThreadedSubproblems(network, self.workers)

    def map(self, work: Callable[[Item, Clock], T], items: Sequence[Item], clock: Clock) -> Iterator[T]:
        """Yield the result of `work` for each item, in order. No work is left running, even after an error."""

        def run(item: Item) -> T:
            clock.check()
            return work(item, clock)

        if min(self.workers, len(items)) <= 1:
            yield from map(run, items)
            return
        pool = ThreadPoolExecutor(self.workers, "snpop-worker")
        try:
            yield from pool.map(run, items)
        finally:
            pool.shutdown(cancel_futures=True)


class ThreadedSubproblems:
    """A `SubproblemSolver` that runs in this process. Each block of scenarios is built on first use."""

    def __init__(self, network: Network, workers: int | None = None) -> None:
        self.network = network
        self._executor = LocalExecutor(workers)
        self._block_scenarios = partition(network)
        self._blocks: dict[int, Subproblems] = {}
        self._lock = threading.Lock()

    def _in_turns(self, work: Callable[[Item], T], items: Sequence[Item], clock: Clock) -> list[T]:
        """Run `work` on each item in parallel. If the blocks are small, the threads take turns."""
        has_small_blocks = self.network.pairs <= TUNING.turn_trips * len(self._block_scenarios)

        def run(item: Item, _: Clock) -> T:
            with turn(self._lock) if has_small_blocks else contextlib.nullcontext():
                return work(item)

        return list(self._executor.map(run, items, clock))

    def _block(self, number: int) -> Subproblems:
        if number not in self._blocks:
            self._blocks[number] = Subproblems(self.network, self._block_scenarios[number])
        return self._blocks[number]

    def _for_each_block(self, work: Callable[[Subproblems], T], clock: Clock) -> list[T]:
        return self._in_turns(lambda number: work(self._block(number)), range(len(self._block_scenarios)), clock)

    def answer(self, query: Query, clock: Clock) -> QueryResult:
        return QueryResult.joined(self._for_each_block(lambda block: block.answer(query, clock), clock))

    def flows(self, point: Floats, clock: Clock) -> Flows:
        return Flows.joined(self._for_each_block(lambda block: block.flows(point, clock), clock))

    def can_adapt_to(self, network: Network) -> bool:
        """Return whether dual values carry over to an edited network.

        They do if the same origins evacuate in each storm, and the numbers of depots and resources are the same.
        """
        old = self.network
        return (
            np.array_equal(old.evacuees > 0, network.evacuees > 0)
            and old.depot_stock.shape == network.depot_stock.shape
        )

    def adapt(self, network: Network, sites: Ints, clock: Clock) -> list[Cuts]:
        """Switch to an edited network that passes `can_adapt_to`, and return cuts that still hold for it.

        `sites` has each old shelter's new position, or -1 if it was deleted. The cuts come in layers, each of which has
        at most one cut per scenario.
        """
        unchanged = network.unchanged_shelters(self.network)
        self.network = network
        blocks = list(self._blocks.values())
        cuts_by_block = self._in_turns(lambda block: block.adapt(network, sites, unchanged), blocks, clock)
        return [Cuts.joined([cuts for cuts in layer if cuts]) for layer in itertools.zip_longest(*cuts_by_block)]
