"""A thin wrapper around HiGHS for a linear program that grows and is re-solved from its last basis."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from snpop_core.model.network import Floats, Ints
from snpop_core.solve.control import Clock, SolverError
from snpop_core.solve.python_lock import releasing_turn

Status = highspy.HighsModelStatus
# An LP is solved in slices, with a check for a cancel between them. A slice has this many pivots divided by the number
# of matrix entries, because each pivot takes longer in a larger LP.
_SLICE_WORK = 200_000_000
_MIN_PIVOTS = 500  # per slice, because each slice must factor the basis again
_EMPTY_INDICES = np.zeros(0, np.int32)  # with `_EMPTY_VALUES`, the matrix entries of a column or row that has none
_EMPTY_VALUES = np.zeros(0)
# If a warm-started solve fails, these options are tried in order, each without a starting basis.
_RETRY_OPTIONS: tuple[dict[str, object], ...] = (
    {},
    {"presolve": "on"},
    {"simplex_strategy": 4},
    {"solver": "ipm", "presolve": "on"},
)
_DEFAULT_OPTIONS: dict[str, object] = {"presolve": "off", "solver": "simplex", "simplex_strategy": 1}
# A master problem has few binary variables, so HiGHS's heuristics would take longer than its search.
_QUICK_MIP_OPTIONS: dict[str, object] = {
    "solver": "choose",
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def _filled(values: ArrayLike, count: int) -> Floats:
    """Broadcast a number or an array to a float array of length `count`."""
    filled = np.empty(count)
    filled[:] = values
    return filled


class LinearProgram:
    """A HiGHS model that is built from NumPy arrays. `rows` and `columns` are its current size."""

    def __init__(self) -> None:
        self.rows = self.columns = 0
        self._options: dict[str, object] = {
            "output_flag": False,
            "small_matrix_value": 1e-12,
            "threads": 1,
            **_DEFAULT_OPTIONS,
        }
        self._highs: Any = None
        self._shelved: tuple[Any, Any] | None = None

    @property
    def highs(self) -> Any:
        """The HiGHS instance, which is created on first use and restored after `shelve`."""
        if self._highs is None:
            self._highs = highspy.Highs()
            self.configure(self._options)
            if self._shelved:
                model, basis = self._shelved
                self._shelved = None
                self._raise_on_error(self._highs.passModel(model))
                if basis.valid:
                    self._highs.setBasis(basis)
        return self._highs

    def shelve(self) -> None:
        """Free HiGHS's working memory, which is many times the model's size, but keep the model and basis."""
        if self._highs is not None:
            self._shelved = (self._highs.getLp(), self._highs.getBasis())
            self._highs = None

    def configure(self, options: dict[str, object]) -> None:
        """Set HiGHS options, and remember them in case the model is shelved."""
        self._options = self._options | options
        for name, value in options.items():
            self._raise_on_error(self.highs.setOptionValue(name, value))

    @staticmethod
    def _raise_on_error(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(
                "The solver cannot handle the study's numbers. Look for a cost, capacity or number of evacuees "
                "that is far larger than the rest, and make it smaller."
            )

    def add_columns(
        self,
        cost: Floats,
        lower: ArrayLike,
        upper: ArrayLike,
        rows: Ints | None = None,
        values: ArrayLike = 1.0,
    ) -> Ints:
        """Add one column for each cost, and return the new columns' indices.

        `rows` [column, entry] has the rows in which each column has a coefficient, with -1 for no entry. `values` has
        those coefficients, and is broadcast to the same shape.
        """
        count = len(cost)
        entries = (0, np.zeros(count, np.int32), _EMPTY_INDICES, _EMPTY_VALUES)
        if rows is not None:
            used = rows >= 0
            lengths = used.sum(axis=1)
            starts = (np.cumsum(lengths) - lengths).astype(np.int32)
            data = (np.zeros(rows.shape) + np.asarray(values))[used]
            entries = (len(data), starts, rows[used].astype(np.int32), data)
        if count:
            self._raise_on_error(
                self.highs.addCols(count, cost, _filled(lower, count), _filled(upper, count), *entries)
            )
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def add_rows(self, lower: Floats, upper: ArrayLike, matrix: Floats | None = None) -> Ints:
        """Add one row for each lower bound, and return their indices. Without a dense `matrix`, they are empty."""
        count = len(lower)
        entries = (0, np.zeros(count, np.int32), _EMPTY_INDICES, _EMPTY_VALUES)
        if matrix is not None:
            row, column = np.nonzero(matrix)
            starts = np.searchsorted(row, np.arange(count)).astype(np.int32)
            entries = (len(row), starts, column.astype(np.int32), matrix[row, column])
        if count:
            self._raise_on_error(self.highs.addRows(count, lower, _filled(upper, count), *entries))
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def delete_rows(self, rows: Ints) -> None:
        self._raise_on_error(self.highs.deleteRows(len(rows), rows.astype(np.int32)))
        self.rows -= len(rows)

    def bound_columns(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        if count := len(columns):
            index = columns.astype(np.int32)
            self._raise_on_error(
                self.highs.changeColsBounds(count, index, _filled(lower, count), _filled(upper, count))
            )

    def bound_rows(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        if count := len(rows):
            index = rows.astype(np.int32)
            self._raise_on_error(
                self.highs.changeRowsBounds(count, index, _filled(lower, count), _filled(upper, count))
            )

    def cost_columns(self, columns: Ints, cost: ArrayLike) -> None:
        if count := len(columns):
            self._raise_on_error(self.highs.changeColsCost(count, columns.astype(np.int32), _filled(cost, count)))

    def _status(self) -> Status:
        """Return the model's status. "Unbounded or infeasible" means infeasible, as none of our LPs is unbounded."""
        status = self.highs.getModelStatus()
        return Status.kInfeasible if status == Status.kUnboundedOrInfeasible else status

    def _call_highs(self) -> None:
        """Run HiGHS once.

        HiGHS keeps a thread pool for each calling thread, and refuses to run if the `threads` option differs from that
        pool's size. In that case, run again with whatever pool exists.
        """
        if self.highs.run() == highspy.HighsStatus.kError and self._options["threads"]:
            self.configure({"threads": 0})
            self.highs.run()

    def _run(self, clock: Clock) -> Status:
        """Solve in slices of pivots, checking the clock between slices, and return the final status.

        Slices of time would not be repeatable: a pause can change which of several optima HiGHS ends on.
        """
        pivots = max(_SLICE_WORK // (self.highs.getNumNz() + 1), _MIN_PIVOTS)
        while True:
            clock.check()
            seconds_left = max(clock.time_limit - clock.seconds, 0.0)
            # HiGHS compares its time limit with the total time of all its runs.
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds_left)
            self.highs.setOptionValue("simplex_iteration_limit", pivots)
            with releasing_turn():
                self._call_highs()
            if (status := self._status()) not in (Status.kIterationLimit, Status.kTimeLimit):
                return status
            pivots += pivots // 4

    def solve(self, clock: Clock, *, may_be_infeasible: bool = False) -> bool:
        """Solve the LP. Return True at an optimum, and False if it is infeasible and `may_be_infeasible` is set.

        Raises SolverError if HiGHS reaches neither result, even after retries with other options.
        """
        accepted = [Status.kOptimal, Status.kModelEmpty]
        if may_be_infeasible:
            accepted.append(Status.kInfeasible)
        status = self._run(clock)
        for options in _RETRY_OPTIONS:
            if status in accepted:
                break
            self.highs.clearSolver()
            self.configure(options)
            try:
                status = self._run(clock)
            finally:
                self.configure(_DEFAULT_OPTIONS)
        return self._solved(status, accepted)

    def _solved(self, status: Status, accepted: list[Status]) -> bool:
        """Return False if the model is infeasible. Raise SolverError if the status is not one of `accepted`."""
        if status not in accepted:
            raise SolverError(
                f"The solver lost numerical precision ({self.highs.modelStatusToString(status)}). Look for a cost that "
                "is billions of times larger than the rest and make it smaller, or try another method."
            )
        return status != Status.kInfeasible

    def solve_integer(self, integer_columns: Ints, clock: Clock, gap: float) -> float | None:
        """Solve with these columns as integers. Return the proven bound, or None if it is infeasible."""
        if not len(integer_columns):
            return self.highs.getObjectiveValue() if self.solve(clock, may_be_infeasible=True) else None
        self.highs.changeColsIntegrality(
            len(integer_columns), integer_columns.astype(np.int32), np.ones(len(integer_columns), np.uint8)
        )
        self.configure({**_QUICK_MIP_OPTIONS, "mip_rel_gap": gap})
        self.highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(clock.stopped is not None))
        self._call_highs()
        self.highs.cbMipInterrupt.clear()
        clock.check()
        solved = self._solved(self._status(), [Status.kOptimal, Status.kInfeasible])
        return self.highs.getInfo().mip_dual_bound if solved else None
