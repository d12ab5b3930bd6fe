"""Paths, trees and connected components in a graph whose edges are pairs of buses."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from mgdsl.labels import Label

Pair = tuple[Label, Label]
# A tree or a forest: each bus with the bus before it, or with None if it is a root. A bus always
# comes after its parent.
Parents = dict[Label, Label | None]


class Groups:
    """Disjoint sets of buses (union-find). Each bus begins in a group of its own."""

    def __init__(self) -> None:
        self._leader: dict[Label, Label] = {}

    def find(self, bus: Label) -> Label:
        """Returns the bus that represents this bus's group."""
        trail = []
        while bus in self._leader:
            trail.append(bus)
            bus = self._leader[bus]
        self._leader.update(dict.fromkeys(trail, bus))
        return bus

    def join(self, first: Label, second: Label) -> bool:
        """Merges two groups under the first's representative. Returns False if they were one."""
        first, second = self.find(first), self.find(second)
        if first != second:
            self._leader[second] = first
        return first != second


def parents_from(roots: Iterable[Label], pairs: Iterable[Pair]) -> Parents:
    """Returns the buses that can be reached from any of the roots, the nearest first."""
    return _breadth_first(roots, _neighbours(pairs))


def spanning_trees(buses: Iterable[Label], pairs: Iterable[Pair]) -> list[Parents]:
    """Returns a tree for each connected component, rooted at its first bus in `buses`."""
    neighbours, reached, trees = _neighbours(pairs), set[Label](), []
    for bus in buses:
        if bus not in reached:
            trees.append(_breadth_first([bus], neighbours))
            reached.update(trees[-1])
    return trees


def connected(buses: Sequence[Label], pairs: Iterable[Pair]) -> list[list[Label]]:
    """Returns the connected components. They and their members keep the order of `buses`."""
    position = {bus: number for number, bus in enumerate(buses)}
    return [sorted(tree, key=position.__getitem__) for tree in spanning_trees(buses, pairs)]


def _neighbours(pairs: Iterable[Pair]) -> dict[Label, list[Label]]:
    neighbours = defaultdict(list)
    for start, end in pairs:
        neighbours[start].append(end)
        neighbours[end].append(start)
    return neighbours


def _breadth_first(roots: Iterable[Label], neighbours: Mapping[Label, list[Label]]) -> Parents:
    """Visits a bus's neighbours in the order of the pairs. Drawings depend on that order."""
    parents: Parents = dict.fromkeys(roots)
    queue = list(parents)
    for bus in queue:
        for neighbour in neighbours.get(bus, ()):
            if neighbour not in parents:
                parents[neighbour] = bus
                queue.append(neighbour)
    return parents


def path_to_root(bus: Label, parents: Mapping[Label, Label | None]) -> list[Label]:
    """Returns the buses from this one to the root of its tree, including both."""
    path = [bus]
    while (parent := parents[path[-1]]) is not None:
        path.append(parent)
    return path
