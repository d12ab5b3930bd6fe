"""Fits a feeder's layout into a figure, and finds free space for its labels."""

import math
from collections.abc import Iterator
from itertools import pairwise

from mgdsl.labels import Label
from mgdsl.power.microgrid import Line
from mgdsl.report.figures.layout import Layout
from mgdsl.report.figures.svg import Point

MARGIN = 52.0
MAX_HEIGHT = 760.0
MAX_TREE_HEIGHT = 1100.0
_CELL = 4.0
_DIRECTIONS = ((0, -1), (0, 1), (1, 0), (-1, 0), (0.8, -0.8), (-0.8, -0.8), (0.8, 0.8), (-0.8, 0.8))


class Canvas:
    """The position of each bus in a figure, and a grid of cells that records what is drawn."""

    def __init__(self, layout: Layout, width: float, top: float) -> None:
        xs, ys = zip(*layout.places.values(), strict=True)
        wide, tall, room = max(xs) - min(xs), max(ys) - min(ys), width - 2 * MARGIN
        across, down = room / wide if wide else math.inf, MAX_HEIGHT / tall if tall else math.inf
        if layout.to_scale:
            across = down = min(across, down)
        else:
            across, down = (
                min(across, 110),
                min(down * MAX_TREE_HEIGHT / MAX_HEIGHT, max(down, 46), 92),
            )
        left, x0, y0 = (width - across * wide) / 2, min(xs), min(ys)
        self.at: dict[Label, Point] = {
            bus: (left + (x - x0) * across, top + MARGIN + (y - y0) * down)
            for bus, (x, y) in layout.places.items()
        }
        self.layout, self.width = layout, width
        self.top, self.bottom = top, top + 2 * MARGIN + tall * down
        self._taken: dict[tuple[int, int], float] = {}
        self._arcs: dict[Line, list[Point]] = {}

    def route(self, line: Line) -> list[Point]:
        """Returns the points through which a line is drawn.

        It is straight in a drawing to scale. In a tree, a lateral leaves at a right angle, and a
        tie is an arc.
        """
        i, j = line
        start, end = self.at[i], self.at[j]
        if self.layout.to_scale:
            return [start, end]
        if self.layout.parents.get(i) == j:
            return self.route((j, i))[::-1]
        if self.layout.parents.get(j) != i:
            return self._clear_arc(line)
        return [start, end] if start[1] == end[1] else [start, (start[0], end[1]), end]

    def _clear_arc(self, line: Line) -> list[Point]:
        """Returns the arc for a tie that passes close to the fewest other buses."""
        if line not in self._arcs:
            others = [point for bus, point in self.at.items() if bus not in line]
            near = {cell for point in others for cell in _cells(point, 20, 20)}

            def touches(arc: list[Point]) -> int:
                return sum(len(near.intersection(_cells_along(*part))) for part in pairwise(arc))

            start, end = self.at[line[0]], self.at[line[1]]
            arcs = (_arc(start, end, bulge) for bulge in (1, -1, 0.7, -0.7, 0.4, -0.4))
            self._arcs[line] = min(arcs, key=touches)
        return self._arcs[line]

    def middle(self, line: Line) -> Point:
        """Returns where to mark a line. For a lateral, that is on its own horizontal part."""
        points = self.route(line)
        if len(points) == 3:
            points = points[1:] if points[1][1] == points[2][1] else points[:2]
        (x0, y0), (x1, y1) = points[len(points) // 2 - 1 : len(points) // 2 + 1]
        return (x0 + x1) / 2, (y0 + y1) / 2

    def take_line(self, points: list[Point]) -> None:
        """Records a line through these points, which a label should rather not cover."""
        for start, end in pairwise(points):
            for cell in _cells_along(start, end):
                self._taken.setdefault(cell, 1.0)

    def take(self, centre: Point, width: float, height: float) -> None:
        """Records a box, which a label should avoid even more than a line."""
        self._taken |= dict.fromkeys(_cells(centre, width, height), 6.0)

    def crowding(self, centre: Point, width: float, height: float) -> float:
        """Returns a penalty for what a box would cover. It is huge outside the figure."""
        x, y = centre
        inside = width / 2 <= x <= self.width - width / 2
        if not (inside and self.top + height / 2 <= y <= self.bottom - height / 2):
            return 1e6
        return sum(self._taken.get(cell, 0.0) for cell in _cells(centre, width, height))

    def room_near(
        self,
        point: Point,
        width: float,
        height: float,
        gaps: tuple[float, ...],
        below: bool = False,
    ) -> tuple[float, Point]:
        """Finds the best place for a box near `point`, and returns its penalty and its offset.

        It tries eight directions at each distance of `gaps`, starting above the point, or under it
        if `below` is set.
        """
        best = (math.inf, (0.0, 0.0))
        for gap in gaps:
            for dx, dy in _DIRECTIONS:
                offset = (dx * (gap + width / 2), (-dy if below else dy) * (gap + height / 2))
                centre = (point[0] + offset[0], point[1] + offset[1])
                # The path there counts too: a stem across another bus would seem to start at it.
                way = list(_cells_along(point, centre))[3:]
                crowding = 2 * sum(self._taken.get(cell, 0.0) for cell in way)
                if (crowding := crowding + self.crowding(centre, width, height)) == 0:
                    return gap / 8, offset
                best = min(best, (crowding + gap / 8, offset))
        return best


def _cells(centre: Point, width: float, height: float) -> Iterator[tuple[int, int]]:
    x, y = centre
    for column in range(int((x - width / 2) // _CELL), int((x + width / 2) // _CELL) + 1):
        for row in range(int((y - height / 2) // _CELL), int((y + height / 2) // _CELL) + 1):
            yield column, row


def _cells_along(start: Point, end: Point) -> Iterator[tuple[int, int]]:
    (x0, y0), (x1, y1), count = start, end, int(math.dist(start, end) / _CELL) + 1
    for k in range(count):
        yield int((x0 + (x1 - x0) * k / count) // _CELL), int((y0 + (y1 - y0) * k / count) // _CELL)


def _arc(start: Point, end: Point, bulge: float) -> list[Point]:
    (x0, y0), (x1, y1) = start, end
    length = math.hypot(x1 - x0, y1 - y0) or 1.0
    bend = bulge * math.copysign(min(0.16, 40 / length), x1 - x0)
    shares = [(k / 13, 4 * bend * k / 13 * (1 - k / 13)) for k in range(14)]
    return [
        (x0 + t * (x1 - x0) + out * (y1 - y0), y0 + t * (y1 - y0) - out * (x1 - x0))
        for t, out in shares
    ]
