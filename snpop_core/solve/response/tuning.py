"""The responses' tuning values. They change speed and memory, and never an answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    block_trips: int = 8_000
    """Storms share an LP up to this many usable pairs, since a call to HiGHS costs more than their pivots."""
    least_usable_share: float = 0.2
    """Pairs that cannot be used still fill a block's arrays, so at least this share of them is counted."""
    simplex_trips: int = 8_000
    """The network simplex builds its basis anew each time, so a warm LP wins on a storm with fewer pairs."""
    simplex_study_trips: float = 500_000
    """It must first be compiled, which a study with fewer pairs in all would not repay."""
    one_storm_weight: float = 10
    """A study of one storm takes about this many times the iterations, so its pairs count for more."""
    simplex_depot_rows: int = 150
    """Its inverse is dense, with a row for each depot and resource."""
    turn_trips: int = 600_000
    """Threads take turns at blocks of up to this many pairs. In larger ones, NumPy's steps pay to run at once."""
    nudge: float = 1e-9
    """Cuts are made this far toward the interior: of those that are tight at a plan, that picks the strongest."""
    few_origins: int = 16
    """With more, sorting them for every standing shelter's cut takes longer than the response."""
    prices_kept: int = 10
    """After an edit, cuts are made again from these; older ones are of plans far from the best."""
    large_prices_kept: int = 5
    """Of a large storm, whose cuts take longer to make."""
    answers_kept: int = 3
    """The best plan's, and the latest, whose flows may be asked for."""
    many_storms: int = 100
    """Past this, an LP keeps only its model and basis between solves, to save memory."""
    penalty_trips: float = 16
    """The first penalty is this many times the costliest trip, because one evacuee can displace a chain of others."""
    penalty_growth: float = 8
    """Fast enough to pass any chain of displaced evacuees in a few solves, without wrecking the LP's precision."""
    penalty_tries: int = 12
    """By then the penalty is past what the LP can tell apart."""


TUNING = Tuning()
