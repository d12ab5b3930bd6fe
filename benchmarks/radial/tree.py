"""The islands of a radial feeder, and the check of a dispatch on their real lines."""

from collections.abc import Collection, Iterable
from itertools import combinations

import numpy as np

from benchmarks import cases
from benchmarks.cases import Feeder, Line

Island = frozenset[int]
Draws = dict[int, np.ndarray]  # for each bus, a row of kW and a row of kvar over the time steps


class Tree:
    """A feeder whose lines are ordered from the substation outwards."""

    def __init__(self, feeder: Feeder) -> None:
        self.feeder = feeder
        self.root = next(iter(feeder.need))
        self.critical = frozenset(bus for bus, need in feeder.need.items() if any(need))
        neighbours: dict[int, list[tuple[int, Line]]] = {bus: [] for bus in feeder.need}
        for line in feeder.lines:
            neighbours[line[0]].append((line[1], line))
            neighbours[line[1]].append((line[0], line))
        self._outwards: list[tuple[int, int, Line]] = []
        reached = [self.root]
        for near in reached:
            for far, line in neighbours[near]:
                if far not in reached:
                    reached.append(far)
                    self._outwards.append((near, far, line))

    def load(self, buses: Iterable[int]) -> tuple[float, float]:
        """Returns the kW and the kvar of critical load at these buses."""
        needs = [self.feeder.need[bus] for bus in buses]
        return sum(kw for kw, _ in needs), sum(kvar for _, kvar in needs)

    def split(self, opened: Collection[Line]) -> list[Island]:
        """Returns the islands that remain when these lines are open."""
        top, members = {self.root: self.root}, {self.root: [self.root]}
        for near, far, line in self._outwards:
            top[far] = far if line in opened else top[near]
            members.setdefault(top[far], []).append(far)
        return [frozenset(buses) for buses in members.values()]

    def formed_islands(self, count: int) -> list[Island]:
        """Returns each island of each formation of `count` islands that all hold a source."""
        found: dict[Island, None] = {}
        for opened in combinations(self.feeder.switches, count - 1):
            islands = self.split(opened)
            if all(island & self.feeder.sources for island in islands):
                found |= dict.fromkeys(islands)
        return list(found)

    def check_lines(self, draws: Draws) -> None:
        """Raises an error unless an island's lines carry these draws within all their limits."""
        inside = [each for each in self._outwards if each[0] in draws and each[1] in draws]
        if not inside:
            return
        flow = dict(draws)
        for near, far, _ in reversed(inside):
            flow[near] = flow[near] + flow[far]
        top = inside[0][0]
        voltage = {top: np.zeros(flow[top].shape[1])}
        for near, far, line in inside:
            voltage[far] = voltage[near] - np.dot(self.feeder.lines[line], flow[far])
        spread = np.ptp(list(voltage.values()), axis=0).max()
        heaviest = max(np.abs(flow[far]).max() for _, far, _ in inside)
        if spread > cases.VOLTAGE_BAND or heaviest > cases.RATING:
            raise RuntimeError("the lines limit this plan, so an island cannot be taken as one bus")
