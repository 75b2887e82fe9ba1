"""Solve the extensive form (deterministic equivalent): the Pyomo model of all scenarios, as one MIP in HiGHS."""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.solve.control import Clock, SolverError
from snpop_core.solve.search import mip_process
from snpop_core.solve.search.recourse import Recourse

MAX_VARIABLES = 8_000_000  # an extensive form with more variables than this is refused


def variable_count(instance: Instance) -> int:
    """Estimate the number of recourse variables in the extensive form, without building it."""
    network = instance.network
    counted = instance.counted
    trips = (network.evacuees[counted] > 0).sum(axis=0) @ network.in_reach.sum(axis=2).max(axis=0)
    return int(trips + counted.sum() * network.stock.size * (len(network.depot_stock) + 2))


def matrix_form(instance: Instance, clock: Clock, *, strong: bool = True) -> dict[str, Any]:
    """Build the Pyomo model, and return it as bounds, costs and a sparse matrix stored by row.

    The first columns are the first-stage vector (z, U, h). `strong` is as in `extensive_model`.
    """
    import pyomo.environ as pyo
    from pyomo.repn import generate_standard_repn

    from snpop_core.model.extensive import extensive_model

    model = extensive_model(instance, strong=strong, between_scenarios=clock.check)
    variables = [*model.built.values(), *model.size.values(), *model.held.values()]
    number = {id(variable): column for column, variable in enumerate(variables)}

    def linear(expression: Any) -> tuple[list[int], Any, float]:
        """Return a linear expression's columns, coefficients and constant, numbering any new variables."""
        clock.check()
        terms = generate_standard_repn(expression, quadratic=False)
        for variable in terms.linear_vars:
            if id(variable) not in number:
                number[id(variable)] = len(variables)
                variables.append(variable)
        return [number[id(variable)] for variable in terms.linear_vars], terms.linear_coefs, terms.constant

    start: list[int] = []
    column: list[int] = []
    value = []
    row_bounds = []
    for row in model.component_data_objects(pyo.Constraint):
        columns, values, constant = linear(row.body)
        start.append(len(column))
        column.extend(columns)
        value.extend(values)
        row_bounds.append([None if bound is None else bound - constant for bound in (row.lb, row.ub)])
    columns, values, offset = linear(model.objective.expr)
    cost = np.zeros(len(variables))
    cost[columns] = values

    def sides(bounds: list[Any]) -> tuple[Any, Any]:
        """Split (lower, upper) pairs into two arrays, with infinity in place of None."""
        lower, upper = np.array(bounds, float).reshape(-1, 2).T
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    mip = {"cost": cost, "offset": float(offset), "integers": len(model.built), "value": np.array(value, float)}
    mip["lower"], mip["upper"] = sides([variable.bounds for variable in variables])
    mip["row_lower"], mip["row_upper"] = sides(row_bounds)
    return mip | {"start": np.array(start, np.int32), "column": np.array(column, np.int32)}


def _messages(request: object, clock: Clock) -> Iterator[tuple[str, float, Any]]:
    """Run mip_process.py on a request, and yield its messages. Closing the iterator kills the process."""
    command = [sys.executable, "-P", mip_process.__file__]
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def relay_messages() -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            while True:
                inbox.put(pickle.load(process.stdout))
        inbox.put(None)

    relay = threading.Thread(target=relay_messages, daemon=True)
    relay.start()
    try:
        while True:
            clock.check()
            with contextlib.suppress(queue.Empty):
                if (message := inbox.get(timeout=0.05)) is None:
                    raise SolverError(
                        "The solver stopped without a result, and may have run out of memory. Try the lshaped method."
                    )
                yield message
    finally:
        process.kill()
        process.wait()
        relay.join()
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()


def solve_extensive(instance: Instance, recourse: Recourse) -> None:
    """Solve the MIP, leaving its best plan and its bound in the tracker.

    Each plan that HiGHS finds is re-evaluated by the subproblems, so the tracker holds its exact cost.
    """
    if (count := variable_count(instance)) > MAX_VARIABLES:
        raise SolverError(
            f"The extensive form of this study has {count:,} variables, and the limit is {MAX_VARIABLES:,}. "
            "Use the lshaped method."
        )
    tracker = recourse.tracker
    request = matrix_form(instance, tracker.clock), instance.network.plan_size, tracker.gap * 0.99
    with contextlib.closing(_messages(request, tracker.clock)) as messages:  # type: ignore[type-var]
        for kind, bound, point in messages:
            bound_rose = bound > tracker.lower
            tracker.prove(bound)
            if point is not None:
                recourse.evaluate(instance.snap(point))
            elif bound_rose:
                tracker.record()
            if kind == "end":
                return
