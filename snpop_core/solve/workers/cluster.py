"""Run subproblems and parameter sweeps on the workers of a Dask cluster.

A network is sent to the workers once. After that, only first-stage points, cuts and the final flows are sent.
"""

import contextlib
import math
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from snpop_core.model.network import Floats, Ints, Network
from snpop_core.solve.control import Clock, SchedulerError
from snpop_core.solve.response.messages import Query, QueryResult
from snpop_core.solve.response.subproblems import Subproblems, partition
from snpop_core.solve.results.flows import Flows

T = TypeVar("T")
Item = TypeVar("Item")
_CONNECT_SECONDS = 5  # how long to wait for the scheduler to answer
_WAIT_FOR_WORKERS_SECONDS = 15  # how long to wait for the scheduler to have a worker
_MAX_TASKS_PER_THREAD = 4


@dataclass
class _WorkerState:
    """What a worker keeps for one solve or sweep: its cancel event, and its blocks of subproblems by number."""

    stop: threading.Event = field(default_factory=threading.Event)
    blocks: dict[int, tuple[threading.Lock, Subproblems]] = field(default_factory=dict)


_worker_states: dict[str, _WorkerState] = {}  # by the token that identifies a solve or a sweep


def _solve_blocks(
    token: str, network: Network, parts: list[tuple[int, Ints]], request: Query | Floats
) -> tuple[str, Any]:
    """Solve some blocks on a worker, and return the worker's address with the blocks' results.

    A `Query` asks for costs and cuts, and a first-stage vector asks for flows. `token` identifies the solve.
    """
    from distributed import get_worker

    state = _worker_states.setdefault(token, _WorkerState())
    results: list[QueryResult | Flows] = []
    for number, scenarios in parts:
        if number not in state.blocks:
            state.blocks[number] = threading.Lock(), Subproblems(network, scenarios)
        lock, block = state.blocks[number]
        with lock:
            if isinstance(request, Query):
                results.append(block.answer(request, Clock(cancel=state.stop)))
            else:
                results.append(block.flows(request, Clock()))
    return get_worker().address, results


def _apply(token: str, work: Callable[[Item, Clock], T], item: Item) -> T:
    """Run one item of a sweep on a worker, with a clock that `_stop` can cancel."""
    return work(item, Clock(cancel=_worker_states.setdefault(token, _WorkerState()).stop))


def _stop(token: str, forget: bool) -> None:
    """Cancel a solve's or sweep's tasks on a worker. With `forget`, also free what the worker kept for it."""
    if state := _worker_states.pop(token, None) if forget else _worker_states.get(token):
        state.stop.set()


class Cluster:
    """A connection to a Dask cluster for one solve or sweep. Closing it frees the workers' memory."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.token = uuid.uuid4().hex
        try:
            import distributed
        except ImportError:
            raise SchedulerError(
                "--scheduler needs Dask. Install snpop with its cluster extra: pip install '.[cluster]'."
            ) from None
        try:
            self.client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            fix = "Start one with `dask scheduler`, and give the address that it prints."
            raise SchedulerError(f"No Dask scheduler answers at {address}. {fix}") from None

    def close(self) -> None:
        self._stop_workers(forget=True)
        self.client.close()

    def _stop_workers(self, *, forget: bool) -> None:
        with contextlib.suppress(Exception):  # a worker or scheduler that is gone has nothing to forget
            self.client.run(_stop, self.token, forget, on_error="ignore", callback_timeout=2)

    @contextlib.contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn the errors of Dask and of the network connection into a SchedulerError."""
        from distributed import CancelledError, KilledWorker

        try:
            yield
        except (OSError, CancelledError, KilledWorker, ImportError, TimeoutError) as error:
            fix = "Check that the scheduler is running, and that every worker has this version of snpop."
            raise SchedulerError(f"The cluster at {self.address} failed ({type(error).__name__}). {fix}") from error

    def threads(self, clock: Clock) -> list[str]:
        """Wait until the cluster has a worker, and return a worker's address for each of its threads."""
        deadline = time.monotonic() + _WAIT_FOR_WORKERS_SECONDS
        while not (workers := self.client.nthreads()):
            clock.check()
            if time.monotonic() > deadline:
                raise SchedulerError(f"The scheduler has no workers. Start one with `dask worker {self.address}`.")
            time.sleep(0.1)
        return [address for address, count in workers.items() for _ in range(count)]

    def results(self, futures: list[Any], clock: Clock) -> Iterator[Any]:
        """Yield the futures' results in order. If a worker is lost, the scheduler runs its tasks elsewhere."""
        try:
            for future in futures:
                while not future.done():
                    clock.check()
                    try:
                        future.exception(timeout=0.3)
                    except TimeoutError:
                        self.threads(clock)
                yield future.result()
        except BaseException:
            self._stop_workers(forget=False)
            raise

    def shared(self, value: object) -> Any:
        """Send a value to the cluster once, and return a future that tasks can take as an argument.

        The value is sent as a task, which the scheduler can run again. Scattered data would be lost with the last
        worker that holds it.
        """
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(pickle.loads, pickle.dumps(value), pure=False)

    def subproblem_solver(self, network: Network) -> "_RemoteSubproblems":
        return _RemoteSubproblems(self, network)

    def map(self, work: Callable[[Item, Clock], T], items: Sequence[Item], clock: Clock) -> Iterator[T]:
        """Yield the result of `work` for each item, in order."""
        with self.translating_errors():
            self.threads(clock)
            shared = self.shared(work)
            yield from self.results(
                [self.client.submit(_apply, self.token, shared, item, pure=False) for item in items], clock
            )


class _RemoteSubproblems:
    """A `SubproblemSolver` on a cluster.

    The blocks of scenarios are divided into batches. Each batch returns to the worker that solved it last, because that
    worker has its LP bases.
    """

    def __init__(self, cluster: Cluster, network: Network) -> None:
        self._cluster = cluster
        self._network = network
        self._token = cluster.token
        self._batches: list[list[tuple[int, Ints]]] = []

    def _assign_batches(self, clock: Clock) -> None:
        threads = self._cluster.threads(clock)
        parts = list(enumerate(partition(self._network)))
        count = min(len(parts), len(threads) * min(_MAX_TASKS_PER_THREAD, math.ceil(len(parts) / (8 * len(threads)))))
        self._batches = [parts[start::count] for start in range(count)]
        self._batch_workers = [threads[batch % len(threads)] for batch in range(count)]
        self._shared = self._cluster.shared(self._network)

    def _for_each_block(self, request: Query | Floats, clock: Clock) -> list[Any]:
        cluster = self._cluster
        with cluster.translating_errors():
            if not self._batches:
                self._assign_batches(clock)
            futures = [
                cluster.client.submit(
                    _solve_blocks,
                    self._token,
                    self._shared,
                    batch,
                    request,
                    workers=[worker],
                    allow_other_workers=True,
                    pure=False,
                )
                for batch, worker in zip(self._batches, self._batch_workers, strict=True)
            ]
            replies = list(cluster.results(futures, clock))
        self._batch_workers = [worker for worker, _ in replies]
        return [result for _, results in replies for result in results]

    def answer(self, query: Query, clock: Clock) -> QueryResult:
        return QueryResult.joined(self._for_each_block(query, clock))

    def flows(self, point: Floats, clock: Clock) -> Flows:
        return Flows.joined(self._for_each_block(point, clock))
