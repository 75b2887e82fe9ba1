"""The basis of the network simplex: a spanning tree, and one extra arc for each depot row.

A basic arc lives in a slot. Slot n holds the arc between node n and its parent, the extra arcs follow,
and the last slot holds the arc that is entering. Only arcs into the root draw on depots, so a node's
potential is its path's cost plus the depot prices of the one arc by which its subtree hangs from the root.
"""

from typing import Any, NamedTuple

import numpy as np

from snpop_core.compiling import compiled, lean

# Columns of `arc`. From DRAWS on, the depot row used for each resource, or -1.
TAIL = 0
HEAD = 1
DRAWS = 2
# Columns of `value`.
COST = 0
LIMIT = 1
FLOW = 2
CHANGE = 3
PARENT, CHILD, NEXT, PREVIOUS, DEPTH, TOP, RANK, WORK = range(8)  # rows of `tree`
_ZERO = 1e-9


class Forest(NamedTuple):
    arc: Any  # slot, column
    value: Any  # slot, column
    tree: Any  # row, node
    path_cost: Any  # node
    potential: Any  # node
    inverse: Any  # extra arc, depot row: the inverse of the matrix of what each extra arc's cycle draws
    price: Any  # depot row, and a last 0 that index -1 finds
    step: Any  # extra arc: how far it gives way to one unit on the entering arc
    root: int


@lean
def attach(tree: Any, node: int, parent: int) -> None:
    first = tree[CHILD, parent]
    tree[PARENT, node] = parent
    tree[NEXT, node] = first
    tree[PREVIOUS, node] = -1
    tree[CHILD, parent] = node
    if first >= 0:
        tree[PREVIOUS, first] = node


@lean
def _detach(tree: Any, node: int) -> None:
    before, after = tree[PREVIOUS, node], tree[NEXT, node]
    if before >= 0:
        tree[NEXT, before] = after
    else:
        tree[CHILD, tree[PARENT, node]] = after
    if after >= 0:
        tree[PREVIOUS, after] = before


@lean
def _swap(arc: Any, value: Any, first: int, second: int) -> None:
    for column in range(arc.shape[1]):
        arc[first, column], arc[second, column] = arc[second, column], arc[first, column]
    for column in range(CHANGE):
        value[first, column], value[second, column] = value[second, column], value[first, column]


@lean
def _depot_price(arc: Any, price: Any, slot: int) -> float:
    total = 0.0
    for column in range(DRAWS, arc.shape[1]):
        total += price[arc[slot, column]]
    return total


@lean
def relabel(forest: Forest, start: int) -> None:
    """Depths and potentials of a subtree."""
    arc = forest.arc
    value = forest.value
    tree = forest.tree
    path_cost = forest.path_cost
    potential = forest.potential
    top = start if tree[PARENT, start] == forest.root else tree[TOP, tree[PARENT, start]]
    drawn = _depot_price(arc, forest.price, top)
    node = start
    while True:
        parent = tree[PARENT, node]
        path_cost[node] = path_cost[parent] + (value[node, COST] if arc[node, TAIL] == node else -value[node, COST])
        potential[node] = path_cost[node] + drawn
        tree[DEPTH, node] = tree[DEPTH, parent] + 1
        tree[TOP, node] = top
        if tree[CHILD, node] >= 0:
            node = tree[CHILD, node]
            continue
        while node != start and tree[NEXT, node] < 0:
            node = tree[PARENT, node]
        if node == start:
            return
        node = tree[NEXT, node]


@lean
def _reprice(forest: Forest) -> None:
    """The depot prices that leave every extra arc with no reduced cost, and the potentials under them."""
    arc = forest.arc
    tree = forest.tree
    price = forest.price
    path_cost = forest.path_cost
    potential = forest.potential
    inverse = forest.inverse
    price[:] = 0.0
    for extra in range(len(forest.step)):
        slot = forest.root + 1 + extra
        cost = forest.value[slot, COST] + path_cost[arc[slot, HEAD]] - path_cost[arc[slot, TAIL]]
        if cost != 0:
            for row in range(len(forest.step)):
                price[row] -= cost * inverse[extra, row]
    for node in range(forest.root):
        if tree[TOP, node] == node:
            potential[node] = path_cost[node] + _depot_price(arc, price, node)
    for node in range(forest.root):
        top = tree[TOP, node]
        potential[node] = path_cost[node] + (potential[top] - path_cost[top])


@compiled
def refresh(forest: Forest) -> None:
    """Invert the extra arcs' matrix anew by Gauss-Jordan elimination, which clears the error of its updates."""
    arc = forest.arc
    tree = forest.tree
    inverse = forest.inverse
    rows = len(forest.step)
    draws = np.zeros((rows + 1, rows))  # the last line takes index -1
    inverse[:] = 0
    for extra in range(rows):
        slot = forest.root + 1 + extra
        inverse[extra, extra] = 1
        for column in range(DRAWS, arc.shape[1]):
            draws[max(arc[slot, column], arc[tree[TOP, arc[slot, HEAD]], column]), extra] += 1
            draws[arc[tree[TOP, arc[slot, TAIL]], column], extra] -= 1
    for extra in range(rows):
        lead = extra
        for row in range(extra + 1, rows):
            if abs(draws[row, extra]) > abs(draws[lead, extra]):
                lead = row
        size = draws[lead, extra]
        for column in range(rows):
            draws[lead, column], draws[extra, column] = draws[extra, column], draws[lead, column] / size
            inverse[lead, column], inverse[extra, column] = inverse[extra, column], inverse[lead, column] / size
        for row in range(rows):
            factor = draws[row, extra]
            if row != extra and factor != 0:
                for column in range(rows):
                    draws[row, column] -= factor * draws[extra, column]
                    inverse[row, column] -= factor * inverse[extra, column]
    _reprice(forest)


@lean
def _crossing(tree: Any, arc: Any, slot: int, under: int) -> int:
    """+1 where only the arc's head is in the subtree of node `under`, -1 where only its tail is, else 0."""
    total = 0
    for end in range(2):
        node = arc[slot, end]
        if tree[TOP, node] == tree[TOP, under]:
            while tree[DEPTH, node] > tree[DEPTH, under]:
                node = tree[PARENT, node]
            if node == under:
                total += 1 if end == HEAD else -1
    return total


@lean
def _rehang(forest: Forest, slot: int, cut: int, end: int) -> None:
    """Put the arc in `slot` into the tree for node `cut`'s, which takes the slot. Its `end` is under `cut`."""
    arc, tree = forest.arc, forest.tree
    start = arc[slot, end]
    parent = arc[slot, 1 - end]
    node = start
    while True:
        above = tree[PARENT, node]
        _detach(tree, node)
        attach(tree, node, parent)
        _swap(arc, forest.value, slot, node)
        if node == cut:
            break
        parent = node
        node = above
    relabel(forest, start)


@lean
def _push_round_cycle(forest: Forest, slot: int, amount: float, touched: int, ranked: bool) -> int:
    """Add `amount` around an arc's cycle to CHANGE, listing the slots in WORK. Returns the list's length.

    Ranks follow the entering cycle from its apex: leaving by the last blocked arc keeps the tree strongly
    feasible, which prevents cycling.
    """
    arc = forest.arc
    value = forest.value
    tree = forest.tree
    ahead, behind = (arc[slot, HEAD], arc[slot, TAIL]) if amount > 0 else (arc[slot, TAIL], arc[slot, HEAD])
    middle = len(value) + 1
    size = abs(amount)
    value[slot, CHANGE] = amount
    tree[RANK, slot] = middle if ranked else 1
    tree[WORK, touched] = slot
    touched += 1
    while ahead != behind:
        upward = tree[DEPTH, ahead] >= tree[DEPTH, behind]
        if upward:
            node = ahead
            ahead = tree[PARENT, ahead]
        else:
            node = behind
            behind = tree[PARENT, behind]
        if tree[RANK, node] == 0:
            rank = middle + touched if upward else middle - touched
            tree[RANK, node] = rank if ranked else 1
            tree[WORK, touched] = node
            touched += 1
        value[node, CHANGE] += size if (arc[node, TAIL] == node) == upward else -size
    return touched


@lean
def _move_flow(forest: Forest, touched: int) -> int:
    """The ratio test: move as far as the first bound, and return the slot that reaches it."""
    value, tree = forest.value, forest.tree
    furthest = np.inf
    for n in range(touched):
        slot = tree[WORK, n]
        change = value[slot, CHANGE]
        if abs(change) > _ZERO:
            room = value[slot, LIMIT] - value[slot, FLOW] if change > 0 else value[slot, FLOW]
            furthest = min(furthest, (max(room, 0.0) + 1e-11) / abs(change))
    leaving = -1
    merit = -1.0
    distance = 0.0
    bound = 0.0
    for n in range(touched):
        slot = tree[WORK, n]
        change = value[slot, CHANGE]
        if abs(change) > _ZERO:
            end = value[slot, LIMIT] if change > 0 else 0.0
            ratio = max((end - value[slot, FLOW]) / change, 0.0)
            if ratio <= furthest and abs(change) + 1e-9 * tree[RANK, slot] > merit:
                leaving = slot
                merit = abs(change) + 1e-9 * tree[RANK, slot]
                distance = ratio
                bound = end
    for n in range(touched):
        slot = tree[WORK, n]
        value[slot, FLOW] += distance * value[slot, CHANGE]
        value[slot, CHANGE] = 0
        tree[RANK, slot] = 0
    value[leaving, FLOW] = bound
    return leaving


@lean
def _find_steps(forest: Forest) -> None:
    """How far each extra arc must give way to one unit on the entering arc, so that no depot is overdrawn."""
    arc = forest.arc
    inverse = forest.inverse
    step = forest.step
    entering = len(forest.arc) - 1
    step[:] = 0
    ahead, behind = forest.tree[TOP, arc[entering, HEAD]], forest.tree[TOP, arc[entering, TAIL]]
    for column in range(DRAWS, arc.shape[1]):
        more = max(arc[entering, column], arc[ahead, column])  # an arc that draws ends at the root, which does not
        less = arc[behind, column]
        if more != less:
            for extra in range(len(step)):
                drawn = inverse[extra, more] if more >= 0 else 0.0
                step[extra] += drawn - (inverse[extra, less] if less >= 0 else 0.0)


@lean
def _leave_tree(forest: Forest, leaving: int) -> int:
    """Take a tree arc out. Returns -1 where the entering arc took its place.

    Where it lies on an extra arc's cycle, the two trade places instead, and that extra arc's number is returned.
    """
    arc = forest.arc
    tree = forest.tree
    inverse = forest.inverse
    step = forest.step
    rows = len(step)
    entering = len(arc) - 1
    extras = forest.root + 1
    own = _crossing(tree, arc, entering, leaving)
    chosen = -1
    chosen_side = 0
    through = 0.0
    combined = forest.price  # as scratch; it is computed anew after the exchange
    for extra in range(rows):
        side = _crossing(tree, arc, extras + extra, leaving)
        if side != 0:
            if chosen < 0:
                chosen = extra
                chosen_side = side
                combined[:] = 0
            through += side * step[extra]
            for row in range(rows):
                combined[row] += side * inverse[extra, row]
    if chosen < 0:
        _rehang(forest, entering, leaving, (own + 1) // 2)
        return -1
    upward = 1.0 if arc[leaving, TAIL] == leaving else -1.0
    step[chosen] = upward * (through - own)
    for row in range(rows):
        inverse[chosen, row] = upward * combined[row]
    _rehang(forest, extras + chosen, leaving, (chosen_side + 1) // 2)
    return chosen


@lean
def _exchange_extra(forest: Forest, out: int) -> None:
    """The entering arc takes the place of extra arc `out`, which changes the inverse and the depot prices."""
    inverse = forest.inverse
    step = forest.step
    rows = len(forest.step)
    for row in range(rows):
        inverse[out, row] = inverse[out, row] / step[out]
    for extra in range(rows):
        if extra != out and abs(step[extra]) > _ZERO:
            for row in range(rows):
                inverse[extra, row] = inverse[extra, row] - step[extra] * inverse[out, row]
    _swap(forest.arc, forest.value, len(forest.arc) - 1, forest.root + 1 + out)
    _reprice(forest)


@lean
def pivot(forest: Forest, direction: float) -> bool:
    """Move the entering arc up (+1) or down (-1). Its slot ends holding the arc that left.

    Returns whether the depot prices changed.
    """
    step = forest.step
    entering = len(forest.arc) - 1
    extras = forest.root + 1
    _find_steps(forest)
    touched = _push_round_cycle(forest, entering, direction, np.int64(0), np.bool_(True))
    for extra in range(len(step)):
        if abs(step[extra]) > _ZERO:
            touched = _push_round_cycle(forest, extras + extra, -direction * step[extra], touched, np.bool_(False))
    leaving = _move_flow(forest, touched)
    if leaving == entering:  # it went from one of its bounds to the other
        return False
    out = _leave_tree(forest, leaving) if leaving < forest.root else leaving - extras
    if out >= 0:
        _exchange_extra(forest, out)
    return out >= 0
