"""Where the storms' responses are solved."""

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
from snpop_core.solve.response.cuts import Cuts
from snpop_core.solve.response.messages import Query, QueryResult
from snpop_core.solve.response.subproblems import Subproblems, partition
from snpop_core.solve.response.tuning import TUNING
from snpop_core.solve.results.flows import Flows
from snpop_core.solve.thread_turns import turn
from snpop_core.solve.workers.cluster import Cluster

T = TypeVar("T")
Item = TypeVar("Item")


class SubproblemSolver(Protocol):
    """Holds one network's storms, warm, and answers plans for all of them."""

    def answer(self, query: Query, clock: Clock) -> QueryResult: ...

    def flows(self, point: Floats, clock: Clock) -> Flows: ...


class Executor(Protocol):
    def subproblem_solver(self, network: Network) -> SubproblemSolver: ...

    def map(self, work: Callable[[Item, Clock], T], items: Sequence[Item], clock: Clock) -> Iterator[T]: ...


@contextlib.contextmanager
def executor(workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    """A Dask cluster where its scheduler's address is given, and otherwise this machine's threads."""
    if scheduler:
        with contextlib.closing(Cluster(scheduler)) as cluster:
            yield cluster
    else:
        yield LocalExecutor(workers)


class LocalExecutor:
    """Work on this machine's threads. HiGHS releases the GIL."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or usable_cores()

    def subproblem_solver(self, network: Network) -> SubproblemSolver:
        return ThreadedSubproblems(network, self.workers)

    def map(self, work: Callable[[Item, Clock], T], items: Sequence[Item], clock: Clock) -> Iterator[T]:
        """Results in the items' order. However it ends, no work is still running."""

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
    """A network's blocks in this process, each made when first asked."""

    def __init__(self, network: Network, workers: int | None = None) -> None:
        self.network = network
        self._executor = LocalExecutor(workers)
        self._parts = partition(network)
        self._blocks: dict[int, Subproblems] = {}
        self._lock = threading.Lock()

    def _in_turns(self, work: Callable[[Item], T], items: Sequence[Item], clock: Clock) -> list[T]:
        has_small_blocks = self.network.pairs <= TUNING.turn_trips * len(self._parts)

        def run(item: Item, _: Clock) -> T:
            with turn(self._lock) if has_small_blocks else contextlib.nullcontext():
                return work(item)

        return list(self._executor.map(run, items, clock))

    def _block(self, number: int) -> Subproblems:
        if number not in self._blocks:
            self._blocks[number] = Subproblems(self.network, self._parts[number])
        return self._blocks[number]

    def _each(self, work: Callable[[Subproblems], T], clock: Clock) -> list[T]:
        return self._in_turns(lambda number: work(self._block(number)), range(len(self._parts)), clock)

    def answer(self, query: Query, clock: Clock) -> QueryResult:
        return QueryResult.joined(self._each(lambda block: block.answer(query, clock), clock))

    def flows(self, point: Floats, clock: Clock) -> Flows:
        return Flows.joined(self._each(lambda block: block.flows(point, clock), clock))

    def suits(self, network: Network) -> bool:
        """Whether an edited network has the same storms, origins, depots and resources, so that prices carry over."""
        old = self.network
        return (
            np.array_equal(old.evacuees > 0, network.evacuees > 0)
            and old.depot_stock.shape == network.depot_stock.shape
        )

    def adapt(self, network: Network, sites: Ints, clock: Clock) -> list[Cuts]:
        """Turn to a network that suits. `sites` has each old shelter's new position, or -1. Returns cuts for it."""
        unchanged = network.unchanged_shelters(self.network)
        self.network = network
        blocks = list(self._blocks.values())
        made = self._in_turns(lambda block: block.adapt(network, sites, unchanged), blocks, clock)
        return [Cuts.joined([cuts for cuts in layer if cuts]) for layer in itertools.zip_longest(*made)]
