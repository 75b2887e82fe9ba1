"""Tuning values for the subproblems. They affect speed and memory use, but not the optimal cost.

A "pair" is an origin with evacuees and a shelter, which is one possible trip. Names that end in `_trips` count pairs.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    block_trips: int = 8_000
    """Storms share an LP up to this many usable pairs, because a call to HiGHS costs more than their pivots."""
    least_usable_share: float = 0.2
    """Unusable pairs still take up room in a block's arrays, so at least this share of all pairs is counted."""
    simplex_trips: int = 8_000
    """A storm needs more pairs than this to use the network simplex, which builds a new basis for each solve. On
    smaller storms, a warm-started LP is faster."""
    simplex_study_trips: float = 500_000
    """A study needs more pairs than this, over all storms, to repay the time to compile the network simplex."""
    one_storm_weight: float = 10
    """A study with one storm takes about this many times as many iterations, so its pairs are multiplied by this."""
    simplex_depot_rows: int = 150
    """The network simplex keeps a dense inverse with a row per depot and resource, so it is limited to this many."""
    turn_trips: int = 600_000
    """Threads take turns if blocks average at most this many pairs. With larger blocks, NumPy gains from
    overlapping."""
    nudge: float = 1e-9
    """Cuts are built this fraction of the way toward the core point, which selects the strongest of the tight cuts."""
    few_origins: int = 16
    """With more origins than this, sorting them for every existing shelter's cut takes longer than the solve."""
    saved_duals: int = 10
    """After an edit, cuts are rebuilt from this many recent sets of dual values. Older sets are far from the
    optimum."""
    saved_duals_of_large_storm: int = 5
    """A large storm keeps fewer sets of dual values, because its cuts take longer to build."""
    saved_results: int = 3
    """The number of points whose flows are kept in case they are requested: the incumbent and the latest ones."""
    many_storms: int = 100
    """With more storms than this, each LP keeps only its model and basis between solves, to save memory."""
    penalty_trips: float = 16
    """The initial penalty is this many times the costliest trip, because one evacuee can displace a chain of others."""
    penalty_growth: float = 8
    """The factor by which a penalty rises: enough to need few solves, but not so much that the LP loses precision."""
    penalty_tries: int = 12
    """The most solves with a rising penalty. After this many, the penalty is beyond the LP's numerical precision."""


TUNING = Tuning()
