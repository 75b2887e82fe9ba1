"""Where the storms' responses are solved."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from snpop_core.model.network import Floats, Network
from snpop_core.solve.control import Clock
from snpop_core.solve.flows import Flows
from snpop_core.solve.response import Answer, Block, Query, partition

T = TypeVar("T")


class Responder(Protocol):
    """Holds one network's storms, warm, and answers plans for all of them."""

    def answer(self, query: Query, clock: Clock) -> Answer: ...

    def flows(self, point: Floats, clock: Clock) -> Flows: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """Responses on this machine's threads, which end when it is let go. HiGHS releases the GIL."""

    def __init__(self, network: Network, workers: int | None = None) -> None:
        self.network = network
        self._parts = partition(network)
        self._blocks: dict[int, Block] = {}
        self._workers = min(workers or usable_cores(), len(self._parts))
        self._pool = ThreadPoolExecutor(self._workers, "snpop-response")

    def _each(self, work: Callable[[Block], T], clock: Clock) -> list[T]:
        def run(number: int) -> T:
            clock.check()
            if number not in self._blocks:
                self._blocks[number] = Block(self.network, self._parts[number])
            return work(self._blocks[number])

        if self._workers == 1:
            return [run(number) for number in range(len(self._parts))]
        futures = [self._pool.submit(run, number) for number in range(len(self._parts))]
        try:
            return [future.result() for future in futures]
        finally:  # leave no block in use
            for future in [future for future in futures if not future.cancel()]:
                future.exception()

    def answer(self, query: Query, clock: Clock) -> Answer:
        return Answer.joined(self._each(lambda block: block.answer(query, clock), clock))

    def flows(self, point: Floats, clock: Clock) -> Flows:
        return Flows.joined(self._each(lambda block: block.flows(point, clock), clock))
