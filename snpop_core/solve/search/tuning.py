"""The search's tuning values. They change its speed, and never its answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The master

    groups: int = 64
    """The most costs θ that it has. More scenarios share them, so that it does not grow with the storms."""
    cut_tolerance: float = 0.02
    """Cuts that would together raise the bound by under this share of the gap are not worth their rows."""
    least_worth: float = 0.1
    """A cut is added only where it is worth this share of the mean cut: the rest bloat the LP for little."""
    feasibility_cuts_a_round: int = 8
    """Storms that are short give nearly the same cut, so the worst few do for all."""
    idle_solves: int = 12
    """A cut that has been slack for this many solves leaves the LP. The pool still has it."""
    rescale_factor: float = 100
    """It is built again in another money unit once costs have moved this far, which keeps HiGHS's precision."""

    origins_to_split: tuple[int, int] = (8, 1500)
    """One storm's cost is split by origin between these counts: fewer need no help, and more make the LP too large."""
    roomy_share: float = 0.3
    """And only where a typical site could hold this share of the storm: where capacities bind, those cuts are weak."""

    # Cutting at a node

    standards_share: float = 0.25
    """Standards are solved first, on their own, where they are at most this share of the storms."""
    trust: float = 0.75
    """A step that gains this share of what the cuts promised is followed by a whole step, with no steadying."""
    branch_when_left: float = 0.1
    """Branch once more cuts could make up only this share of what the node's bound lacks."""
    most_lacking: float = 0.01
    """What it lacks counts up to this share of the bound, so that a poor first plan does not end cutting early."""
    branch_within_gap: float = 0.2
    """Branch also once they could raise the bound by only this share of the gap."""
    few_storms: int = 2
    """With this few, a round of cuts costs less than a node, so every node gets some."""
    rounds_for_few_storms: int = 5
    """Fewer make the tree larger, and more cost more than the nodes that they save."""

    # The root, and dives for plans

    root_rounds: tuple[int, ...] = (60, 60, 80, 100, 200, 500)
    """Rounds of cuts between dives. Most studies need under 60; a longer solve gets plans on the way."""
    large_trips: int = 5_000_000
    """Past this many origin-shelter pairs in all storms, a round takes seconds."""
    large_root_rounds: tuple[int, ...] = (2, 2, 3, 4, 6, 8, 12, 16, 24)
    """Then dives come early and often, so that a stopped solve has a good plan."""
    large_dive_rounds: int = 3
    """Their plans get this many rounds to settle their sizes and stock."""
    first_tree_dive: int = 60
    """A search that has taken this many iterations dives again, and again each time that they double."""
    dive_polish: float = 0.5
    """A dive ends once cuts could close only this share of its plan's gap. The tree finishes a plan that is best."""
    rounds_a_dive_step: int = 5
    """Enough to price the site that was just built."""

    trips_a_step: int = 8_000
    """Solving storms with this many origin-shelter pairs takes about as long as solving the master."""

    # The first center

    center_undersize: float = 0.1
    """Sites there are this share of the way down from full size to their smallest, to be inside their limits."""
    stock_pays_below: float = 0.3
    """Holding pays where it costs under this share of a shortage, about the chance that a site is used."""
    center_stock: tuple[float, float] = (0.5, 0.01)
    """The share of places with stock, where holding pays and where not: plans hold either much or none."""


TUNING = Tuning()
