"""The starter model of `mgdsl new`, with assumptions chosen so that it has a plan.

Switches cut the feeder into zones. Each zone gets one critical area, small enough that a single
generator at its centre serves it within the ratings and within its share of the voltage band.
One generator in every area is then a plan for any formation, as no power flows between areas.
"""

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import jinja2

from mgdsl.data.feeders import radial
from mgdsl.data.feeders.graph import Pair, parents_from, path_to_root
from mgdsl.data.feeders.model import Branch, Bus, Feeder, Network
from mgdsl.data.feeders.tabular import table_texts
from mgdsl.data.writer import csv_text
from mgdsl.diagnostics import Diagnostic, Span, error
from mgdsl.labels import Label

MODEL = "model.mgp"
_ZONES = 5
_ISLANDS = 3
_CRITICAL_SHARE = 0.3  # of a zone's load
_AREA_BUSES = 8
_AREA_SEARCH = 300  # how many of the buses nearest to an area's centre are tried
_AREA_DROP = 0.08 / _ZONES  # pu: all areas together stay inside the library's band of 0.1
_PLOTS = 3  # the buses of each zone at which PV and batteries may be built
ASSUMED_KV = 12.47

# bus: (the bus before it, kW), on sections of 0.3 + j0.4 ohm
_SAMPLE = {
    2: (1, 120), 3: (2, 200), 4: (3, 90), 5: (4, 260), 6: (5, 150), 7: (2, 80), 8: (7, 310),
    9: (3, 140), 10: (9, 220), 11: (5, 60), 12: (11, 180),
}  # fmt: skip
# day: (weight, load at the evening peak, sun at noon, hours of daylight)
_DAYS = {"winter": (90, 0.9, 0.45, 9), "mild": (183, 0.75, 0.65, 12), "summer": (92, 1, 0.8, 15)}


@dataclass(frozen=True)
class _Area:
    """A few critical buses that one generator at `centre` can serve."""

    centre: Label
    critical: list[Label]
    plots: list[Label]
    kw: float
    kvar: float


def sample_network() -> Network:
    """Returns a made-up feeder of twelve buses."""
    span = Span("sample")
    feeder = Feeder(span, [], {1: Bus(span, kv=ASSUMED_KV)}, sources=[1])
    for bus, (parent, kw) in _SAMPLE.items():
        feeder.buses[bus] = Bus(span, kw, kw * 2 // 5, ASSUMED_KV)
        feeder.branches.append(Branch(parent, bus, span, 0.3, 0.4, 3000))
    return radial.radial_network(feeder, radial.grids_of(feeder)[0], 1)


def starter_files(network: Network, origin: str, span: Span) -> dict[str, str]:
    """Returns the texts of the starter model and its data, by relative path.

    `origin` names the feeder in a comment. Raises `ModelError` at `span` if the network lacks data
    that a plan needs.
    """
    check_complete(network, span)
    data = table_texts(network) | _made_up_days()
    model = template(Path(__file__).with_name("starter.mgp.j2")).render(
        origin=" ".join(origin.split()), **Planner(network).assumptions()
    )
    return {f"data/{name}": text for name, text in data.items()} | {MODEL: model}


def check_complete(network: Network, span: Span) -> None:
    """Raises `ModelError` at `span` if the network lacks data that a plan needs."""
    for column, values, keys in (
        ("load_kw", network.load_p, network.buses),
        ("load_kvar", network.load_q, network.buses),
        ("r_ohm", network.resistance, network.lines),
        ("x_ohm", network.reactance, network.lines),
    ):
        if keys and not values:
            raise error(f"a plan needs the column `{column}`, which the tables lack", span)
    for bus, load in network.load_p.items():
        if isinstance(bus, str) and ('"' in bus or "\n" in bus):
            raise error("a model cannot name a bus with a quote or a line break in it", load.span)
    if not any(load.value > 0 for load in network.load_p.values()):
        raise error("this feeder has no load, so there is nothing to plan for", span)


class Planner:
    """Chooses the switches, the critical loads and the DER sizes for one network."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._parents = parents_from([network.substation], network.lines)
        self._kw = {bus: load.value for bus, load in network.load_p.items() if load.value > 0}
        self._peak = sum(self._kw.values())
        kvar = {bus: load.value for bus, load in network.load_q.items()}
        inductive = {bus: kw for bus, kw in self._kw.items() if kvar[bus] >= 0}
        self._capacitive = not inductive
        self._kw = inductive or self._kw
        self._kvar = {bus: max(kvar[bus], 0) for bus in self._kw}
        self._rating = round_up(1.25 * math.hypot(self._peak, sum(map(abs, kvar.values()))))

    def assumptions(self) -> dict[str, Any]:
        """Returns the values that fill in the template."""
        network = self._network
        zones = self._zones()
        areas = [self._best_area(zone) for zone in zones]
        dg_kw = round_up(1.05 * max(area.kw for area in areas))
        unrated = len(network.rating) < len(network.lines) + len(network.ties)
        return {
            "network": network,
            "notes": comment_lines(network.notes),
            "base_voltage": len(network.base_voltage) < len(network.buses) and ASSUMED_KV,
            "rating": unrated and self._rating,
            "areas": areas,
            "capacitive": self._capacitive,
            "switches": [(self._parents[zone[0]], zone[0]) for zone in zones[1:]],
            "sources": [area.centre for area in areas],
            "islands": min(_ISLANDS, len(areas)),
            "plots": [bus for area in areas for bus in area.plots],
            "dg_kw": dg_kw,
            "dg_kvar": round_up(max(0.75 * dg_kw, *(1.05 * area.kvar for area in areas))),
            "small_kw": round_up(dg_kw / 2),
            "peak_kw": self._peak,
            "grid_kw": round_up(1.1 * self._peak),
        }

    def _zones(self) -> list[list[Label]]:
        """Splits the heaviest zone in two, until there are enough zones.

        A zone lists its buses from the one nearest the substation outwards.
        """
        zones = [list(self._parents)]
        while len(zones) < _ZONES:
            divisible = [zone for zone in zones if sum(bus in self._kw for bus in zone) > 1]
            if not divisible:
                break
            zone = max(divisible, key=self._load)
            below = {self._best_cut(zone)}
            below.update(bus for bus in zone if self._parents[bus] in below)
            zones.append([bus for bus in zone if bus in below])
            zone[:] = [bus for bus in zone if bus not in below]
        return zones

    def _best_cut(self, zone: list[Label]) -> Label:
        """Returns the bus below the line that splits the load most evenly, preferring switches."""
        load = {bus: self._kw.get(bus, 0) for bus in zone}
        for bus in reversed(zone[1:]):
            load[self._line_into(bus)[0]] += load[bus]
        switches = set(self._network.switches)

        def merit(bus: Label) -> float:
            smaller = min(load[bus], load[zone[0]] - load[bus])
            return smaller * (2 if self._line_into(bus) in switches else 1)

        return max(zone[1:], key=merit)

    def _best_area(self, zone: list[Label]) -> _Area:
        """Returns the area that comes closest to the share of load that should be critical.

        Its centre is the zone's largest load or a bus just upstream, such as the primary of that
        load's transformer.
        """
        lines = [self._line_into(bus) for bus in zone[1:]]
        largest = max(zone, key=lambda bus: self._kw.get(bus, 0))
        centres = [bus for bus in path_to_root(largest, self._parents)[:4] if bus in zone]
        goal = _CRITICAL_SHARE * self._load(zone)
        areas = [self._area(centre, lines, goal) for centre in centres]
        return max(areas, key=lambda area: min(area.kw, goal))

    def _area(self, centre: Label, lines: list[Pair], goal: float) -> _Area:
        """Adds the loads nearest to `centre` that it can serve, until they reach `goal` kW."""
        towards = parents_from([centre], lines)
        nearest = list(towards)[:_AREA_SEARCH]
        critical: list[Label] = []
        for bus in (bus for bus in nearest if bus in self._kw):
            if len(critical) == _AREA_BUSES or self._load(critical) >= goal:
                break
            if self._can_serve([*critical, bus], towards):
                critical.append(bus)
        kvar = sum(self._kvar[bus] for bus in critical)
        return _Area(centre, critical, nearest[:_PLOTS], self._load(critical), kvar)

    def _can_serve(self, critical: list[Label], towards: Mapping[Label, Label | None]) -> bool:
        """Whether the root of `towards` can serve these loads within ratings and voltage drop."""
        network = self._network
        flows: dict[Pair, complex] = defaultdict(complex)
        for bus in critical:
            for far, near in pairwise(path_to_root(bus, towards)):
                line = self._line_into(far if self._parents[far] == near else near)
                flows[line] += complex(self._kw[bus], self._kvar[bus])
        drop = 0.0  # summed over all of the area's lines, which bounds the drop along any path
        for line, flow in flows.items():
            rating, kv = network.rating.get(line), network.base_voltage.get(line[0])
            if abs(flow) > 0.95 * (rating.value if rating else self._rating):
                return False
            r, x = network.resistance[line].value, network.reactance[line].value
            volts = abs(r) * flow.real + abs(x) * flow.imag
            drop += volts / (1000 * (kv.value if kv else ASSUMED_KV) ** 2)
        return drop <= _AREA_DROP

    def _line_into(self, bus: Label) -> Pair:
        parent = self._parents[bus]
        assert parent is not None
        return parent, bus

    def _load(self, buses: Iterable[Label]) -> float:
        return sum(self._kw.get(bus, 0) for bus in buses)


def _made_up_days() -> dict[str, str]:
    def bump(hour: int, middle: float, width: float) -> float:
        return math.exp(-(((hour - middle) / width) ** 2))

    rows = []
    for day, (_, load, sun, daylight) in _DAYS.items():
        for hour in range(24):
            shape = 0.45 + 0.3 * bump(hour, 10, 3.5) + 0.55 * bump(hour, 19, 3)
            height = math.cos(math.pi * min(abs(hour + 0.5 - 12) / daylight, 0.5))
            rows.append([day, hour, round(load * shape, 3), round(sun * height, 3)])
    return {
        "days.csv": csv_text(["day", "weight"], ([day, v[0]] for day, v in _DAYS.items())),
        "typical_days.csv": csv_text(["day", "hour", "load", "pv"], rows),
    }


def round_up(value: float) -> float:
    """Rounds up to a size that a catalogue might list."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(s * decade for s in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if s * decade >= value)


def comment_lines(notes: Iterable[Diagnostic]) -> list[str]:
    """Returns the notes as sentences, wrapped for a model's comments."""
    sentences = (f"{note.message[0].upper()}{note.message[1:]}." for note in notes)
    return [line for sentence in sentences for line in textwrap.wrap(sentence, 96)]


def template(path: Path) -> jinja2.Template:
    """Returns the template of a model, with the filters that write labels, numbers and sets."""
    environment = jinja2.Environment(
        trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"literal": _literal, "number": _number, "rows": _rows, "set": _set}
    return environment.from_string(path.read_text("utf-8"))


def _number(value: float) -> str:
    return f"{float(f'{value:.6g}'):.15g}"


def _literal(member: Label | Pair) -> str:
    if isinstance(member, tuple):
        return f"({', '.join(map(radial.literal, member))})"
    return radial.literal(member)


def _rows(members: Sequence[Label | Pair]) -> list[str]:
    rows = [""]
    for text in map(_literal, members):
        if rows[-1] and len(rows[-1]) + len(text) > 76:
            rows.append("")
        rows[-1] = f"{rows[-1]} {text},".lstrip()
    return rows


def _set(members: Sequence[Label | Pair], indent: int) -> str:
    rows = _rows(members)
    if len(rows) == 1 and len(rows[0]) < 70:
        return f"{{{rows[0].removesuffix(',')}}}"
    return "\n".join(["{", *(" " * (indent + 4) + row for row in rows), " " * indent + "}"])
