"""The basis of the network simplex, and the pivot that updates it.

The limits on depot stock are side constraints, with one row for each depot and resource (a "depot row"). A basis is
therefore a spanning tree plus one extra arc for each depot row. kernel.py describes the network.

Each basic arc is stored in a slot. Slot n holds the arc between node n and its parent. The extra arcs follow, and the
last slot holds the entering arc. Only arcs into the root draw on depot stock. So a node's potential (its dual value) is
the cost of its path to the root, plus the depot prices of the one arc that joins its subtree to the root.
"""

from typing import Any, NamedTuple

import numpy as np

from snpop_core.compiling import compiled, compiled_without_allocation

# The columns of `Forest.arc`. From DRAWS on, each has the depot row that supplies one resource, or -1.
TAIL = 0
HEAD = 1
DRAWS = 2
# The columns of `Forest.value`. LIMIT is the arc's capacity, and CHANGE is its change in flow per unit of a pivot.
COST = 0
LIMIT = 1
FLOW = 2
CHANGE = 3
# The rows of `Forest.tree`. CHILD is a node's first child, NEXT and PREVIOUS are its siblings, and TOP is its ancestor
# just below the root. RANK and WORK are scratch space for a pivot.
PARENT, CHILD, NEXT, PREVIOUS, DEPTH, TOP, RANK, WORK = range(8)
_ZERO = 1e-9


class Forest(NamedTuple):
    """The arrays that hold a basis. The root is the last node."""

    arc: Any  # [slot, column]: each basic arc's ends and depot rows
    value: Any  # [slot, column]: each basic arc's cost, capacity and flow
    tree: Any  # [row, node]: the links of the spanning tree
    path_cost: Any  # [node]: the cost of the tree path to the root, without depot prices
    potential: Any  # [node]: the dual value
    inverse: Any  # [extra arc, depot row]: the inverse of the matrix of stock that each extra arc's cycle uses
    price: Any  # [depot row]: the dual value of stock, with a final 0 so that index -1 costs nothing
    step: Any  # [extra arc]: how much its flow falls per unit of flow on the entering arc
    root: int


@compiled_without_allocation
def attach(tree: Any, node: int, parent: int) -> None:
    """Make `node` the first child of `parent`."""
    first = tree[CHILD, parent]
    tree[PARENT, node] = parent
    tree[NEXT, node] = first
    tree[PREVIOUS, node] = -1
    tree[CHILD, parent] = node
    if first >= 0:
        tree[PREVIOUS, first] = node


@compiled_without_allocation
def _detach(tree: Any, node: int) -> None:
    """Remove `node` from its parent's list of children."""
    before, after = tree[PREVIOUS, node], tree[NEXT, node]
    if before >= 0:
        tree[NEXT, before] = after
    else:
        tree[CHILD, tree[PARENT, node]] = after
    if after >= 0:
        tree[PREVIOUS, after] = before


@compiled_without_allocation
def _swap(arc: Any, value: Any, first: int, second: int) -> None:
    """Exchange the arcs in two slots."""
    for column in range(arc.shape[1]):
        arc[first, column], arc[second, column] = arc[second, column], arc[first, column]
    for column in range(CHANGE):
        value[first, column], value[second, column] = value[second, column], value[first, column]


@compiled_without_allocation
def _depot_price(arc: Any, price: Any, slot: int) -> float:
    """Return the total price of the depot rows that the arc in `slot` draws on."""
    total = 0.0
    for column in range(DRAWS, arc.shape[1]):
        total += price[arc[slot, column]]
    return total


@compiled_without_allocation
def relabel(forest: Forest, start: int) -> None:
    """Recompute the depth, top node, path cost and potential of every node in the subtree of `start`."""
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


@compiled_without_allocation
def _reprice(forest: Forest) -> None:
    """Set the depot prices so that every extra arc has a reduced cost of zero, and update the potentials."""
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
    """Invert the extra arcs' matrix again by Gauss-Jordan elimination, to clear accumulated rounding error."""
    arc = forest.arc
    tree = forest.tree
    inverse = forest.inverse
    rows = len(forest.step)
    draws = np.zeros((rows + 1, rows))  # the extra last row absorbs index -1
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


@compiled_without_allocation
def _crossing_sign(tree: Any, arc: Any, slot: int, under: int) -> int:
    """Return +1 if only the arc's head is in the subtree of `under`, -1 if only its tail is, and otherwise 0."""
    total = 0
    for end in range(2):
        node = arc[slot, end]
        if tree[TOP, node] == tree[TOP, under]:
            while tree[DEPTH, node] > tree[DEPTH, under]:
                node = tree[PARENT, node]
            if node == under:
                total += 1 if end == HEAD else -1
    return total


@compiled_without_allocation
def _reattach_subtree(forest: Forest, slot: int, cut: int, end: int) -> None:
    """Replace the tree arc above node `cut` with the arc in `slot`, and move the replaced arc to that slot.

    `end` (TAIL or HEAD) is the end of the new arc that lies in the subtree of `cut`.
    """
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


@compiled_without_allocation
def _push_around_cycle(forest: Forest, slot: int, amount: float, touched_count: int, ranked: bool) -> int:
    """Add `amount` to CHANGE on every arc of the cycle that the arc in `slot` forms with the tree.

    The affected slots are appended to the list in WORK, and the list's new length is returned. With `ranked`, the arcs
    are ranked in the order of the cycle, starting from its apex. Choosing the last blocking arc to leave keeps the tree
    strongly feasible, which prevents cycling.
    """
    arc = forest.arc
    value = forest.value
    tree = forest.tree
    ahead, behind = (arc[slot, HEAD], arc[slot, TAIL]) if amount > 0 else (arc[slot, TAIL], arc[slot, HEAD])
    middle = len(value) + 1
    size = abs(amount)
    value[slot, CHANGE] = amount
    tree[RANK, slot] = middle if ranked else 1
    tree[WORK, touched_count] = slot
    touched_count += 1
    while ahead != behind:
        upward = tree[DEPTH, ahead] >= tree[DEPTH, behind]
        if upward:
            node = ahead
            ahead = tree[PARENT, ahead]
        else:
            node = behind
            behind = tree[PARENT, behind]
        if tree[RANK, node] == 0:
            rank = middle + touched_count if upward else middle - touched_count
            tree[RANK, node] = rank if ranked else 1
            tree[WORK, touched_count] = node
            touched_count += 1
        value[node, CHANGE] += size if (arc[node, TAIL] == node) == upward else -size
    return touched_count


@compiled_without_allocation
def _move_flow(forest: Forest, touched_count: int) -> int:
    """Run the ratio test: move flow until an arc reaches a bound, and return the slot of that leaving arc."""
    value, tree = forest.value, forest.tree
    max_step = np.inf
    for n in range(touched_count):
        slot = tree[WORK, n]
        change = value[slot, CHANGE]
        if abs(change) > _ZERO:
            slack = value[slot, LIMIT] - value[slot, FLOW] if change > 0 else value[slot, FLOW]
            max_step = min(max_step, (max(slack, 0.0) + 1e-11) / abs(change))
    leaving = -1
    merit = -1.0
    distance = 0.0
    bound = 0.0
    for n in range(touched_count):
        slot = tree[WORK, n]
        change = value[slot, CHANGE]
        if abs(change) > _ZERO:
            end = value[slot, LIMIT] if change > 0 else 0.0
            ratio = max((end - value[slot, FLOW]) / change, 0.0)
            if ratio <= max_step and abs(change) + 1e-9 * tree[RANK, slot] > merit:
                leaving = slot
                merit = abs(change) + 1e-9 * tree[RANK, slot]
                distance = ratio
                bound = end
    for n in range(touched_count):
        slot = tree[WORK, n]
        value[slot, FLOW] += distance * value[slot, CHANGE]
        value[slot, CHANGE] = 0
        tree[RANK, slot] = 0
    value[leaving, FLOW] = bound
    return leaving


@compiled_without_allocation
def _find_extra_arc_steps(forest: Forest) -> None:
    """Fill `step` with the fall in each extra arc's flow that keeps the depot rows balanced, per entering unit."""
    arc = forest.arc
    inverse = forest.inverse
    step = forest.step
    entering = len(forest.arc) - 1
    step[:] = 0
    ahead, behind = forest.tree[TOP, arc[entering, HEAD]], forest.tree[TOP, arc[entering, TAIL]]
    for column in range(DRAWS, arc.shape[1]):
        # At most one of these two draws stock: an arc that does ends at the root, and the root draws none.
        more = max(arc[entering, column], arc[ahead, column])
        less = arc[behind, column]
        if more != less:
            for extra in range(len(step)):
                drawn = inverse[extra, more] if more >= 0 else 0.0
                step[extra] += drawn - (inverse[extra, less] if less >= 0 else 0.0)


@compiled_without_allocation
def _leave_tree(forest: Forest, leaving: int) -> int:
    """Remove the tree arc above node `leaving`, and return -1 if the entering arc replaced it.

    If the leaving arc lies on an extra arc's cycle, those two arcs trade slots instead. The extra arc's number is then
    returned, and the caller must exchange it with the entering arc.
    """
    arc = forest.arc
    tree = forest.tree
    inverse = forest.inverse
    step = forest.step
    rows = len(step)
    entering = len(arc) - 1
    extras = forest.root + 1
    entering_side = _crossing_sign(tree, arc, entering, leaving)
    chosen = -1
    chosen_side = 0
    through = 0.0
    combined = forest.price  # used as scratch space; the prices are recomputed after the exchange
    for extra in range(rows):
        side = _crossing_sign(tree, arc, extras + extra, leaving)
        if side != 0:
            if chosen < 0:
                chosen = extra
                chosen_side = side
                combined[:] = 0
            through += side * step[extra]
            for row in range(rows):
                combined[row] += side * inverse[extra, row]
    if chosen < 0:
        _reattach_subtree(forest, entering, leaving, (entering_side + 1) // 2)
        return -1
    upward = 1.0 if arc[leaving, TAIL] == leaving else -1.0
    step[chosen] = upward * (through - entering_side)
    for row in range(rows):
        inverse[chosen, row] = upward * combined[row]
    _reattach_subtree(forest, extras + chosen, leaving, (chosen_side + 1) // 2)
    return chosen


@compiled_without_allocation
def _exchange_extra(forest: Forest, out: int) -> None:
    """Replace extra arc number `out` with the entering arc, and update the inverse and the depot prices."""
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


@compiled_without_allocation
def pivot(forest: Forest, direction: float) -> bool:
    """Make one pivot that raises (+1) or lowers (-1) the entering arc's flow. Return whether depot prices changed.

    Afterward, the entering slot holds the arc that left the basis.
    """
    step = forest.step
    entering = len(forest.arc) - 1
    extras = forest.root + 1
    _find_extra_arc_steps(forest)
    touched_count = _push_around_cycle(forest, entering, direction, np.int64(0), np.bool_(True))
    for extra in range(len(step)):
        if abs(step[extra]) > _ZERO:
            touched_count = _push_around_cycle(
                forest, extras + extra, -direction * step[extra], touched_count, np.bool_(False)
            )
    leaving = _move_flow(forest, touched_count)
    if leaving == entering:  # the arc moved from one bound to the other, so the basis is unchanged
        return False
    out = _leave_tree(forest, leaving) if leaving < forest.root else leaving - extras
    if out >= 0:
        _exchange_extra(forest, out)
    return out >= 0
