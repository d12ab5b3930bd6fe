"""Draws the feeder with its critical buses, switches and DERs, and the islands of a scenario.

The page's script zooms the SVG group `scene`, and scales each `mark` back so that it keeps its
size.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from mgdsl.data.feeders.graph import connected
from mgdsl.labels import Label
from mgdsl.power import library as lib
from mgdsl.power.microgrid import Island, Line, Microgrid
from mgdsl.report.figures import svg
from mgdsl.report.figures.canvas import Canvas
from mgdsl.report.figures.layout import lay_out
from mgdsl.report.figures.operation import der_colours
from mgdsl.results.schema import ScenarioEntry

CRITICAL, WIRE = "#c8102e", "#4a5665"
MAX_NAMED_BUSES = 160
MAX_BADGES = 120  # beyond this a DER is a dot
MAX_NAMED_ISLANDS = 26
_OPEN = svg.tag("circle", r=7, fill="#fff", stroke=svg.INK, stroke_width=1.2) + svg.stroke(
    "M-3-3 3 3M-3 3 3-3", svg.INK, 1.8
)
_SUBSTATION = "".join(
    svg.tag("circle", cx=cx, r=6, fill=fill, stroke=svg.INK, stroke_width=1.6)
    for cx, fill in ((-3.5, "#fff"), (3.5, "#fff"), (-3.5, "none"))
)


def feeder_drawing(
    grid: Microgrid, scenario: ScenarioEntry | None = None, *, title: str = "", width: float = 960
) -> str:
    """Draws the feeder, with the islands of one of the document's scenarios if that is given."""
    return Drawing(grid, [] if scenario is None else [scenario], title, width).showing(0)


def island_name(position: int) -> str:
    """Returns the name of a scenario's island: a letter, or a number once the letters run out."""
    return chr(ord("A") + position) if position < MAX_NAMED_ISLANDS else str(position + 1)


class Drawing:
    """A drawing of the feeder with a layer for each scenario, of which one shows at a time."""

    def __init__(
        self,
        grid: Microgrid,
        scenarios: Sequence[ScenarioEntry],
        title: str = "",
        width: float = 960,
    ) -> None:
        self.grid, self.title, self.scenarios = grid, title, scenarios
        self.canvas = Canvas(lay_out(grid), width, svg.heading(title)[1])
        self.size = min(1.0, max(0.22, math.sqrt(50 / len(grid.buses))))
        self.closed = [set(grid.closed_lines(each) or []) for each in scenarios]
        self.islands = [grid.islands(each) for each in scenarios]
        self.ties = [tie for tie in grid.ties if any(tie in each for each in self.closed)]
        self.critical, self.switches = grid.critical, grid.lines_in(lib.SWITCHES)
        wires, buses, (stems, badges) = list(self._wires()), list(self._buses()), self._units()
        self._base = "".join([*wires, *stems, *buses, *self._names(), *badges])
        self._zone, self._shapes = self._zones()
        self._layers = [(self._tints(k), self._marks(k)) for k in range(len(scenarios))]

    def showing(self, shown: int, *, alone: bool = False) -> str:
        """Returns the SVG with the layer `shown` visible. `alone` leaves the other layers out."""
        canvas = self.canvas
        under, over = (
            "".join(
                svg.tag("g", layer[side], data_layer=k, display=None if k == shown else "none")
                for k, layer in enumerate(self._layers)
                if k == shown or not alone
            )
            for side in (0, 1)
        )
        scene = svg.tag("g", under, self._base, over, class_="scene")
        tall = canvas.bottom - canvas.top
        view = {"y": canvas.top, "width": canvas.width, "height": tall}
        box = f"0 {canvas.top:.0f} {canvas.width:.0f} {tall:.2f}"
        legend, height = svg.legend(self._keys(), canvas.bottom + 4, canvas.width)
        return svg.figure(
            canvas.width,
            canvas.bottom + height + 8,
            self.title or f"The feeder of {len(self.grid.buses):,} buses",
            svg.heading(self.title)[0],
            self._shapes,
            svg.tag("svg", scene, viewBox=box, **view),
            legend,
        )

    def _wires(self) -> Iterator[str]:
        canvas, size = self.canvas, self.size
        for line in [*self.grid.lines, *self.ties]:
            canvas.take_line(canvas.route(line))
        hardened = svg.trace(map(canvas.route, self.grid.hardened))
        yield svg.stroke(hardened, svg.INK, max(8 * size, 3.5))
        yield svg.stroke(svg.trace(map(canvas.route, self.grid.lines)), WIRE, max(2 * size, 0.7))
        ties = svg.trace(map(canvas.route, self.ties))
        yield svg.stroke(ties, WIRE, 1.2, stroke_dasharray="4 5")
        critical = set(self.critical)
        inside = [line for line in self.grid.lines if critical.issuperset(line)]
        yield svg.stroke(svg.trace(map(canvas.route, inside)), CRITICAL, max(3.5 * size, 1.4))
        side = 9 * max(size, 0.75) if len(self.switches) <= 200 else 4 * max(size, 0.6)
        for line in self.switches:
            canvas.take(canvas.middle(line), side + 4, side + 4)
            yield _mark(canvas.middle(line), _switch(side))

    def _buses(self) -> Iterator[str]:
        canvas, size = self.canvas, self.size
        few = len(self.critical) <= MAX_NAMED_BUSES
        for buses, shade, wide in (
            (self.grid.buses, WIRE, 7 * size),
            (self.critical, CRITICAL, max(13 * size, 6 if few else 3)),
        ):
            yield svg.stroke(svg.trace([canvas.at[bus]] for bus in buses), shade, wide)
            for bus in buses if wide > 3 else []:
                canvas.take(canvas.at[bus], wide - 2, wide - 2)
        if self.grid.substation is not None:
            canvas.take(canvas.at[self.grid.substation], 20, 12)
            yield _mark(canvas.at[self.grid.substation], _SUBSTATION)

    def _names(self) -> Iterator[str]:
        if len(self.grid.buses) > MAX_NAMED_BUSES:
            return
        type_size = 12 if self.size > 0.8 else 9.5
        tall, style = type_size * 0.75, {"fill": svg.MUTED, "font_size": type_size}
        for bus, point in self.canvas.at.items():
            name = svg.shortened(bus, 12)
            wide = svg.width_of(name, type_size)
            gaps = (11 * self.size + 1, 11 * self.size + 7)
            _, (dx, dy) = self.canvas.room_near(point, wide, tall, gaps, below=True)
            self.canvas.take((point[0] + dx, point[1] + dy), wide, tall)
            yield _mark(point, svg.text(dx, dy + tall / 2, name, "middle", **style))

    def _units(self) -> tuple[list[str], list[str]]:
        """Returns the stems that lead from the buses, and the units' badges at their ends."""
        shades, units = der_colours(self.grid), Counter(self.grid.units)
        stems, badges = [], []
        for (der, bus), count in units.items():
            year = self.grid.built_in.get((der, bus))
            since = "" if year is None else f" from {year}"
            point, size = self.canvas.at[bus], self.grid.size_words(der, bus)
            tip = svg.tooltip(f"{size or count} {der} at {bus}{since}")
            if len(units) > MAX_BADGES:
                badges.append(_mark(point, svg.tag("circle", tip, r=3.5, fill=shades[der])))
                continue
            name = svg.shortened(der, 9) + (f" ×{count}" if count > 1 else "")
            name += ("" if year is None else f" {year}") + f" {size}".rstrip()
            wide = svg.width_of(name, 10.5) + 10
            gaps = (13 * max(self.size, 0.7), 20, 32, 48, 64, 84)
            _, (dx, dy) = self.canvas.room_near(point, wide + 2, 19, gaps)
            centre = (point[0] + dx, point[1] + dy)
            self.canvas.take_line([point, centre])
            self.canvas.take(centre, wide, 17)
            stem = svg.stroke(svg.trace([[(0, 0), (dx, dy)]]), shades[der], 1.3)
            badge = _badge(name, (dx, dy), wide, shades[der], (der, bus) in self.grid.existing)
            stems.append(_mark(point, stem))
            badges.append(_mark(point, tip, badge))
        return stems, badges

    def _zones(self) -> tuple[dict[Label, str], str]:
        """Defines a shape for each zone, which is a part of the feeder that no scenario splits.

        All layers refer to these shapes, which keeps the file small. Returns the id of each bus's
        zone, and the definitions.
        """
        known = [c for c, islands in zip(self.closed, self.islands, strict=True) if islands]
        self._fixed = set.intersection(*known) if known else set()
        fixed = [line for line in [*self.grid.lines, *self.ties] if line in self._fixed]
        groups = connected(self.grid.buses, fixed) if known else []
        place = {bus: k for k, group in enumerate(groups) for bus in group}
        runs = [[[self.canvas.at[group[0]]]] for group in groups]
        for line in fixed:
            runs[place[line[0]]].append(self.canvas.route(line))
        shapes = list(map(svg.trace, runs))
        # Several drawings may share a page, so an id follows from its shape.
        ids = ["z" + hashlib.sha256(each.encode()).hexdigest()[:10] for each in shapes]
        paths = (svg.tag("path", id=name, d=d) for name, d in zip(ids, shapes, strict=True))
        return {bus: ids[k] for bus, k in place.items()}, svg.tag("defs", *paths)

    def _tints(self, k: int) -> str:
        """Returns the coloured background of each island of scenario `k`."""
        joints: dict[Label, list[Line]] = {}
        for line in sorted(self.closed[k] - self._fixed, key=str):
            joints.setdefault(line[0], []).append(line)
        return "".join(
            svg.tag(
                "g",
                *(
                    svg.tag("use", href=f"#{zone}")
                    for zone in dict.fromkeys(self._zone[bus] for bus in island.buses)
                ),
                svg.stroke(
                    svg.trace(
                        self.canvas.route(line) for b in island.buses for line in joints.get(b, [])
                    ),
                    None,
                    None,
                ),
                fill="none",
                stroke=svg.colour(position),
                stroke_width=max(25 * self.size, 7),
                opacity=0.3 if self.size > 0.4 else 0.45,
                data_island=position,
            )
            for position, island in enumerate(self.islands[k])
        )

    def _marks(self, k: int) -> str:
        """Returns the marks on the open lines of scenario `k`, and the names of its islands."""
        opened = self.grid.open_lines(self.scenarios[k])
        marks = [
            _mark(self.canvas.middle((i, j)), svg.tooltip(f"{i}-{j} is open"), _OPEN)
            for i, j in opened
        ]
        placed = list(map(self.canvas.middle, opened))
        for position, island in enumerate(self.islands[k][:MAX_NAMED_ISLANDS]):
            point, (dx, dy) = self._room_for(island, placed)
            placed.append((point[0] + dx, point[1] + dy))
            ring = {"fill": "#fff", "stroke": svg.colour(position), "stroke_width": 3}
            name = svg.text(dx, dy + 4.3, island_name(position), "middle", font_weight="bold")
            marks.append(_mark(point, svg.tag("circle", cx=dx, cy=dy, r=10, **ring), name))
        return "".join(marks)

    def _room_for(self, island: Island, placed: list[svg.Point]) -> tuple[svg.Point, svg.Point]:
        """Returns a bus near an island's middle, and an offset from it with room for a name."""
        points = [self.canvas.at[bus] for bus in island.buses[:: len(island.buses) // 30 + 1]]
        centre = [sum(axis) / len(points) for axis in zip(*points, strict=True)]
        options: list[tuple[float, int, svg.Point, svg.Point]] = []
        for point in sorted(points, key=lambda each: math.dist(each, centre)):
            crowding, offset = self.canvas.room_near(point, 24, 24, (12 * self.size + 2,))
            spot = (point[0] + offset[0], point[1] + offset[1])
            crowding += 100 * sum(math.dist(spot, other) < 22 for other in placed)
            options.append((crowding, len(options), point, offset))
            if crowding < 2:
                break
        return min(options)[2:]

    def _keys(self) -> Iterator[tuple[str, str]]:
        if self.grid.substation is not None:
            yield _SUBSTATION, "substation"
        if self.critical:
            yield svg.tag("circle", r=6, fill=CRITICAL), "critical bus"
        if self.switches:
            yield _switch(9), "switch"
        if any(map(self.grid.open_lines, self.scenarios)):
            yield _OPEN, "open"
        if self.grid.hardened:
            yield svg.stroke("M-6 0H6", svg.INK, 7), "hardened"
        if self.grid.existing:
            yield _badge("", (0, 0), 17, WIRE, hollow=True), "exists already"
        if self.ties:
            yield svg.stroke("M-8 0H8", WIRE, 1.2, stroke_dasharray="4 5"), "tie"
        shades = der_colours(self.grid)
        for der, buses in self.grid.built.items():
            if buses:
                yield svg.swatch(shades[der]), self.grid.fleet_words(der)


def _mark(point: svg.Point, *parts: str) -> str:
    place = f"translate({point[0]:.2f} {point[1]:.2f})"
    return svg.tag("g", svg.tag("g", *parts, class_="mark"), transform=place)


def _badge(name: str, centre: svg.Point, wide: float, shade: str, hollow: bool) -> str:
    (x, y), (ground, ink) = centre, ("#fff", shade) if hollow else (shade, "#fff")
    box = {"x": x - wide / 2, "y": y - 8, "width": wide, "height": 16, "rx": 4}
    label = svg.text(x, y + 3.8, name, "middle", fill=ink, font_size=10.5, font_weight="bold")
    return svg.tag("rect", fill=ground, stroke=shade, **box) + label


def _switch(side: float) -> str:
    box = {"x": -side / 2, "y": -side / 2, "width": side, "height": side}
    return svg.tag("rect", fill="#fff", stroke=svg.INK, stroke_width=side / 6, **box)
