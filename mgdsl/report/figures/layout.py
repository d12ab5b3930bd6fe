"""Decides where each bus is drawn: at its coordinates, or else in a schematic tree."""

import math
from dataclasses import dataclass

from mgdsl.data.feeders.graph import spanning_trees
from mgdsl.labels import Label
from mgdsl.power.microgrid import Microgrid

Place = tuple[float, float]  # y runs down the page


@dataclass(frozen=True)
class Layout:
    """The position of each bus, in arbitrary units."""

    places: dict[Label, Place]
    parents: dict[Label, Label]  # the next bus towards the substation
    to_scale: bool  # True if the positions come from coordinates


def lay_out(grid: Microgrid) -> Layout:
    """Places the buses by their coordinates if most of them have some, and otherwise as a tree."""
    trees = spanning_trees(sorted(grid.buses, key=lambda bus: bus != grid.substation), grid.lines)
    order = [bus for tree in trees for bus in tree]  # each bus comes after its parent
    parents = {bus: parent for tree in trees for bus, parent in tree.items() if parent is not None}
    given = _coordinates(grid)
    if len(set(given.values())) > max(1, len(order) // 2) and _fill(given, order, parents):
        return Layout({bus: given[bus] for bus in order}, parents, to_scale=True)
    return Layout(_tidy(order, parents), parents, to_scale=False)


def _coordinates(grid: Microgrid) -> dict[Label, Place]:
    """Returns the stated positions, with longitudes shortened to the scale of latitudes."""
    buses: dict[Label | float, Label] = {bus: bus for bus in grid.buses}
    listed = grid.document.get("coordinates", [])
    given = {buses[bus]: (float(x), float(y)) for bus, x, y in listed if bus in buses}
    # Many files put a bus whose place is not known at the origin, far from all the others.
    others = {bus: place for bus, place in given.items() if place != (0, 0)}
    if not others:
        return {}
    xs, ys = zip(*others.values(), strict=True)
    extent = max(max(xs) - min(xs), max(ys) - min(ys))
    far = min(map(math.hypot, xs, ys)) > 3 * extent
    in_degrees = far and extent < 2 and max(map(abs, xs)) <= 180 and max(map(abs, ys)) < 85
    narrowing = math.cos(math.radians(ys[0])) if in_degrees else 1.0
    return {bus: (x * narrowing, -y) for bus, (x, y) in (others if far else given).items()}


def _fill(places: dict[Label, Place], order: list[Label], parents: dict[Label, Label]) -> bool:
    """Places each bus without coordinates beside a neighbour. Returns whether all are placed."""
    xs, ys = zip(*places.values(), strict=True)
    nudge = max(max(xs) - min(xs), max(ys) - min(ys)) / (6 * math.sqrt(len(order)))
    upward = [(parents[bus], bus) for bus in reversed(order) if bus in parents]
    downward = [(bus, parent) for parent, bus in reversed(upward)]
    for turn, (bus, beside) in enumerate(upward + downward):
        if bus not in places and beside in places:
            x, y = places[beside]
            places[bus] = (x + nudge * math.cos(2.4 * turn), y + nudge * math.sin(2.4 * turn))
    return len(places) == len(order)


def _tidy(order: list[Label], parents: dict[Label, Label]) -> dict[Label, Place]:
    """Lays out a one-line diagram: the longest path is horizontal, with laterals on both sides."""
    children: dict[Label, list[Label]] = {bus: [] for bus in order}
    reach = dict.fromkeys(order, 0)
    for bus in reversed(order):
        children[bus].sort(key=lambda child: -reach[child])
        if bus in parents:
            children[parents[bus]].append(bus)
            reach[parents[bus]] = max(reach[parents[bus]], reach[bus] + 1)
    places: dict[Label, Place] = {}
    top = 0.0
    for root in (bus for bus in order if bus not in parents):
        tree = _tidy_tree(root, children, reach)
        rows = [row for _, row in tree.values()]
        shift = top - min(rows)
        places |= {bus: (column, row + shift) for bus, (column, row) in tree.items()}
        top = max(rows) + shift + 1
    return places


def _tidy_tree(
    root: Label, children: dict[Label, list[Label]], reach: dict[Label, int]
) -> dict[Label, Place]:
    """Lays out one tree. `reach` is the length of the longest path down from each bus.

    Laterals are placed from the far end back, each clear of the rest, so that no lines cross.
    """
    skylines = {side: [0] * (reach[root] + 1) for side in (1, -1)}
    places: dict[Label, Place] = {}
    pending = [(root, 0, 0)]  # a path's first bus, its column, and its side of the trunk
    while pending:
        bus, column, side = pending.pop()
        row = 0
        if bus != root:
            span = slice(column - 1, column + reach[bus] + 1)
            side = side or min(skylines, key=lambda each: max(skylines[each][span]))
            row = max(skylines[side][span]) + 1
            skylines[side][span] = [row] * (reach[bus] + 2)
        while True:
            places[bus] = (column, side * row)
            if not children[bus]:
                break
            (bus, *laterals), column = children[bus], column + 1
            pending += [(each, column, side) for each in laterals]
    return places
