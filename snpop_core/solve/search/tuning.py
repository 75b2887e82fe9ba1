"""Tuning values for the first-stage search. They affect its speed, but not the gap that it proves.

A "round" solves the master problem and then the subproblems once. "The gap" is the requested optimality gap.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The master problem

    groups: int = 64
    """The most θ variables in the master. Beyond this, scenarios share them, so that the master stays small."""
    cut_tolerance: float = 0.02
    """Cuts are not added if together they would raise the bound by less than this share of the gap."""
    min_cut_value: float = 0.1
    """A cut is added only if it is worth this share of the average cut. Weaker ones enlarge the LP for little gain."""
    feasibility_cuts_per_round: int = 8
    """Storms with a deficit give nearly the same feasibility cut, so only this many of the most violated are added."""
    idle_solves: int = 12
    """A cut that has not been binding for this many solves is removed from the LP. The pool still has it."""
    rescale_factor: float = 100
    """The master is rebuilt in a new money unit once costs change by this factor, to preserve HiGHS's precision."""

    origins_to_split: tuple[int, int] = (8, 1500)
    """The range of origin counts for which origin cuts are used. Fewer need no help, and more make the LP too large."""
    roomy_share: float = 0.3
    """Origin cuts also require that a typical site could hold this share of the evacuees. They are weak when
    capacities bind."""

    # Cutting at a node

    standards_share: float = 0.25
    """The storms that set the planning standard are checked first if they are at most this share of all storms."""
    trust: float = 0.75
    """If a step gains this share of what the cuts predicted, the next step goes all the way to the master's
    solution."""
    branch_when_left: float = 0.1
    """Branch once more cuts could close only this share of the distance from the node's bound to the cutoff."""
    max_remaining_gap: float = 0.01
    """That distance is capped at this share of the bound, so that a poor incumbent does not end the cutting early."""
    branch_within_gap: float = 0.2
    """Also branch once more cuts could raise the bound by only this share of the gap."""
    few_storms: int = 2
    """With at most this many storms, a round of cuts costs less than a node, so every node gets several rounds."""
    rounds_for_few_storms: int = 5
    """The rounds at each such node. Fewer make the tree larger, and more cost more than the nodes that they save."""

    # The root node, and the dives that look for good plans

    root_rounds: tuple[int, ...] = (60, 60, 80, 100, 200, 500)
    """The rounds at the root between dives. Most studies need fewer than 60, and a longer solve finds plans on the
    way."""
    large_trips: int = 5_000_000
    """A study is large if it has more origin-shelter pairs than this over all storms. A round then takes seconds."""
    large_root_rounds: tuple[int, ...] = (2, 2, 3, 4, 6, 8, 12, 16, 24)
    """In a large study, dives come early and often, so that a solve that is stopped has a good plan."""
    large_dive_rounds: int = 3
    """In a large study, a dive's plan gets this many rounds to optimize its sizes and stock."""
    first_tree_dive: int = 60
    """The tree search dives after this many iterations, and again each time that the number of iterations doubles."""
    dive_polish: float = 0.5
    """A dive ends once cuts could close only this share of its plan's gap. The tree search refines the best plan
    later."""
    rounds_per_dive_step: int = 5
    """The rounds after each step of a building dive, which are enough to estimate the value of the site just built."""

    trips_per_step: int = 8_000
    """Solving subproblems with this many origin-shelter pairs takes about as long as solving the master once."""

    # The core point, which is usually also the first stability center

    core_undersize: float = 0.1
    """Its sizes are this share of the way from the maximum down to the minimum, so that they are inside their
    limits."""
    stock_pays_below: float = 0.3
    """Stock is likely to pay off if holding it costs less than this share of a shortage, which is roughly the chance
    that a site is used."""
    core_stock: tuple[float, float] = (0.5, 0.01)
    """The share of spaces with stock if stock is likely to pay off, and if it is not. Plans hold either a lot or
    none."""


TUNING = Tuning()
