"""Responses and sweeps on Dask workers. A network is sent once; after that only plans and cuts travel."""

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
_CONNECT_SECONDS = 5
_WORKERLESS_SECONDS = 15
_TASKS_A_THREAD = 4


@dataclass
class _Kept:
    """What a worker keeps for one solve or sweep."""

    stop: threading.Event = field(default_factory=threading.Event)
    blocks: dict[int, tuple[threading.Lock, Subproblems]] = field(default_factory=dict)


_kept: dict[str, _Kept] = {}


def _serve(token: str, network: Network, parts: list[tuple[int, Ints]], request: Query | Floats) -> tuple[str, Any]:
    """On a worker: its address, and its blocks' answers to a query or their flows under a plan."""
    from distributed import get_worker

    kept = _kept.setdefault(token, _Kept())
    results = []
    for number, scenarios in parts:
        if number not in kept.blocks:
            kept.blocks[number] = threading.Lock(), Subproblems(network, scenarios)
        lock, block = kept.blocks[number]
        with lock:
            asking = isinstance(request, Query)
            results.append(block.answer(request, Clock(cancel=kept.stop)) if asking else block.flows(request, Clock()))  # type: ignore[arg-type]
    return get_worker().address, results


def _apply(token: str, work: Callable[[Item, Clock], T], item: Item) -> T:
    return work(item, Clock(cancel=_kept.setdefault(token, _Kept()).stop))


def _stop(token: str, forget: bool) -> None:
    if kept := _kept.pop(token, None) if forget else _kept.get(token):
        kept.stop.set()


class Cluster:
    """A connection for one solve or sweep. Closing it frees what the workers kept."""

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
            mend = "Start one with `dask scheduler`, and give the address that it prints."
            raise SchedulerError(f"No Dask scheduler answers at {address}. {mend}") from None

    def close(self) -> None:
        self._tell_workers(forget=True)
        self.client.close()

    def _tell_workers(self, *, forget: bool) -> None:
        with contextlib.suppress(Exception):  # a worker or scheduler that is gone has nothing to forget
            self.client.run(_stop, self.token, forget, on_error="ignore", callback_timeout=2)

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        from distributed import CancelledError, KilledWorker

        try:
            yield
        except (OSError, CancelledError, KilledWorker, ImportError, TimeoutError) as error:
            mend = "Check that the scheduler is running, and that every worker has this version of snpop."
            raise SchedulerError(f"The cluster at {self.address} failed ({type(error).__name__}). {mend}") from error

    def threads(self, clock: Clock) -> list[str]:
        """A worker's address for each of its threads, once there is a worker."""
        deadline = time.monotonic() + _WORKERLESS_SECONDS
        while not (workers := self.client.nthreads()):
            clock.check()
            if time.monotonic() > deadline:
                raise SchedulerError(f"The scheduler has no workers. Start one with `dask worker {self.address}`.")
            time.sleep(0.1)
        return [address for address, count in workers.items() for _ in range(count)]

    def results(self, futures: list[Any], clock: Clock) -> Iterator[Any]:
        """In order. The scheduler runs a lost worker's tasks again elsewhere."""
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
            self._tell_workers(forget=False)
            raise

    def shared(self, value: object) -> Any:
        """As a task, which the scheduler keeps and can run again. Scattered data is lost with its last worker."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(pickle.loads, pickle.dumps(value), pure=False)

    def subproblem_solver(self, network: Network) -> "_Remote":
        return _Remote(self, network)

    def map(self, work: Callable[[Item, Clock], T], items: Sequence[Item], clock: Clock) -> Iterator[T]:
        with self.guarded():
            self.threads(clock)
            shared = self.shared(work)
            yield from self.results(
                [self.client.submit(_apply, self.token, shared, item, pure=False) for item in items], clock
            )


class _Remote:
    """Blocks are dealt into batches, and each batch goes back to the worker that has it warm."""

    def __init__(self, cluster: Cluster, network: Network) -> None:
        self._cluster = cluster
        self._network = network
        self._token = cluster.token
        self._batches: list[list[tuple[int, Ints]]] = []

    def _deal(self, clock: Clock) -> None:
        threads = self._cluster.threads(clock)
        parts = list(enumerate(partition(self._network)))
        count = min(len(parts), len(threads) * min(_TASKS_A_THREAD, math.ceil(len(parts) / (8 * len(threads)))))
        self._batches = [parts[start::count] for start in range(count)]
        self._homes = [threads[batch % len(threads)] for batch in range(count)]
        self._shared = self._cluster.shared(self._network)

    def _each(self, request: Query | Floats, clock: Clock) -> list[Any]:
        cluster = self._cluster
        with cluster.guarded():
            if not self._batches:
                self._deal(clock)
            futures = [
                cluster.client.submit(
                    _serve,
                    self._token,
                    self._shared,
                    batch,
                    request,
                    workers=[home],
                    allow_other_workers=True,
                    pure=False,
                )
                for batch, home in zip(self._batches, self._homes, strict=True)
            ]
            replies = list(cluster.results(futures, clock))
        self._homes = [home for home, _ in replies]
        return [result for _, results in replies for result in results]

    def answer(self, query: Query, clock: Clock) -> QueryResult:
        return QueryResult.joined(self._each(query, clock))

    def flows(self, point: Floats, clock: Clock) -> Flows:
        return Flows.joined(self._each(point, clock))
