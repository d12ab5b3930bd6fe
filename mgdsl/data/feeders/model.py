"""A feeder as a reader finds it, and the radial network that a model sees."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from mgdsl.data.feeders.graph import Pair
from mgdsl.data.feeders.plants import Plant
from mgdsl.diagnostics import Diagnostic, Span, error
from mgdsl.labels import Label
from mgdsl.words import plural, some


@dataclass(frozen=True, slots=True)
class Datum:
    """A number, with the place in a file that it comes from."""

    value: float
    span: Span


@dataclass(frozen=True)
class Network:
    """A radial feeder. Its mappings leave out the entries that its files lack."""

    buses: tuple[Label, ...]
    lines: tuple[Pair, ...]  # pointing away from the substation
    ties: tuple[Pair, ...]
    substation: Label
    switches: tuple[Pair, ...]  # the lines that the file marks as switches
    load_p: Mapping[Label, Datum]  # kW
    load_q: Mapping[Label, Datum]  # kvar
    base_voltage: Mapping[Label, Datum]  # kV, line to line
    resistance: Mapping[Pair, Datum]  # ohm, referred to the voltage of the pair's first bus
    reactance: Mapping[Pair, Datum]
    rating: Mapping[Pair, Datum]  # kVA
    coordinates: Mapping[Label, tuple[float, float]]
    notes: tuple[Diagnostic, ...]  # what was reduced or left out
    files: tuple[Path, ...]  # every file that was read
    plants: tuple[Plant, ...] = ()  # the equipment that exists, which no `network` block supplies
    plant_notes: tuple[Diagnostic, ...] = ()  # those of `notes` that say so


@dataclass(slots=True)
class Bus:
    """A bus with its load, its line-to-line base voltage and its position, each None if unknown."""

    span: Span
    kw: float | None = 0.0
    kvar: float | None = 0.0
    kv: float | None = None
    position: tuple[float, float] | None = None

    @property
    def has_load(self) -> bool:
        return bool(self.kw or self.kvar)


@dataclass(frozen=True, slots=True)
class Branch:
    """A line, a transformer or a switch between two buses."""

    start: Label
    end: Label
    span: Span
    resistance: float | None  # ohm, referred to the voltage of `start`
    reactance: float | None
    rating: float | None = None  # kVA
    closed: bool = True
    switch: bool = False
    phases: int = 3

    @property
    def pair(self) -> Pair:
        """The two buses, from start to end."""
        return self.start, self.end

    @property
    def ends(self) -> frozenset[Label]:
        """The two buses, in no order."""
        return frozenset(self.pair)

    @property
    def impedance(self) -> complex:
        return complex(self.resistance or 0, self.reactance or 0)


@dataclass
class Feeder:
    """A feeder as its files state it. It may have loops, parallel branches and several grids."""

    span: Span
    files: list[Path]
    buses: dict[Label, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    sources: list[Label] = field(default_factory=list)  # where the file connects to a grid
    notes: list[Diagnostic] = field(default_factory=list)
    aliases: dict[Label, Label] = field(default_factory=dict)  # merged bus -> the bus that stays
    stars: set[Label] = field(default_factory=set)  # of three-winding transformers
    plants: list[Plant] = field(default_factory=list)  # at buses that may since have been merged
    plant_notes: list[Diagnostic] = field(default_factory=list)
    tabular: bool = False  # in hand-made tables, a bus without lines is a mistake

    def note(self, message: str) -> None:
        """Records a remark on how the feeder was read."""
        self.notes.append(Diagnostic(message, self.span, severity="note"))

    def warn(self, message: str, hint: str | None = None) -> None:
        """Records a warning about the feeder."""
        self.notes.append(Diagnostic(message, self.span, hint, severity="warning"))

    def leave_out(self, what: str, sizes: Iterable[float], unit: str = "") -> None:
        """Notes the number and total size of elements that a network cannot hold, if any.

        `what` is their kind, such as "capacitor". The total is given only if there is a `unit`.
        """
        if sizes := list(sizes):
            total = f" ({_amount(sum(sizes), unit)})" if unit else ""
            self.note(f"left out: {plural(len(sizes), what)}{total}")

    def add_plants(
        self, what: str, plants: Iterable[Plant], outputs: Iterable[float], unit: str = "kW"
    ) -> None:
        """Records existing equipment, and notes that its `outputs` in the file are left out."""
        self.plants += [plant for plant in plants if 0 < plant.kw < math.inf]
        before = len(self.notes)
        self.leave_out(what, outputs, unit)
        self.plant_notes += self.notes[before:]

    def leave_out_power(self, what: str, kva: complex) -> None:
        """Notes something that a network cannot hold, with the power that it draws."""
        self.note(f"left out: {what} ({_power(kva)})")

    def leave_out_set_points(self, voltages: Iterable[float]) -> None:
        """Notes the per-unit voltages that the sources hold, unless they are all 1."""
        if others := sorted(set(voltages) - {1}):
            self.note(f"left out: the source's set point ({some(f'{v:g} pu' for v in others)})")

    def count_as_load(self, what: str, loads: Iterable[tuple[Label, complex]]) -> None:
        """Adds the kVA that elements of another kind draw to their buses' loads, with a note."""
        if loads := [(bus, kva) for bus, kva in loads if kva]:
            for bus, kva in loads:
                self.add_load(bus, kva.real, kva.imag)
            total = _power(sum(kva for _, kva in loads))
            self.note(f"counted as load, at nominal voltage: {plural(len(loads), what)} ({total})")

    def add_shunts(self, shunts: Iterable[tuple[Label, complex]]) -> None:
        """Counts the real part of the kVA that shunts draw as load, and leaves out the rest."""
        shunts = list(shunts)
        self.count_as_load("shunt conductance", ((bus, kva.real) for bus, kva in shunts))
        self.leave_out("shunt capacitor", (-s.imag for _, s in shunts if s.imag < 0), "kvar")
        self.leave_out("shunt reactor", (s.imag for _, s in shunts if s.imag > 0), "kvar")

    def add_load(self, name: Label, kw: float, kvar: float) -> None:
        """Adds to the load of a bus."""
        bus = self.buses[name]
        bus.kw, bus.kvar = (bus.kw or 0) + kw, (bus.kvar or 0) + kvar

    def is_idle(self, name: Label) -> bool:
        """Whether a bus has neither a load nor a source."""
        return not self.buses[name].has_load and name not in self.sources

    def touching(self) -> dict[Label, list[Branch]]:
        """Returns the branches at each bus."""
        touching: dict[Label, list[Branch]] = {bus: [] for bus in self.buses}
        for branch in self.branches:
            for bus in branch.pair:
                touching[bus].append(branch)
        return touching

    def turned(self, branch: Branch) -> Branch:
        """Returns the branch reversed, with its impedance referred to its new start."""
        old, new = self.buses[branch.start].kv, self.buses[branch.end].kv
        if (old is None) != (new is None):
            message = f"line {branch.start}-{branch.end} has a base voltage at only one end"
            raise error(message, branch.span, "give both, so that it can be turned round")
        factor = (new / old) ** 2 if old and new else 1.0
        r, x = (None if z is None else z * factor for z in (branch.resistance, branch.reactance))
        return replace(branch, start=branch.end, end=branch.start, resistance=r, reactance=x)


def _amount(value: float, unit: str) -> str:
    return f"{round(value, 1) + 0.0:,.12g} {unit}"  # the sum turns -0 into 0


def _power(kva: complex) -> str:
    return _amount(kva.real, "kW") + (
        f", {_amount(kva.imag, 'kvar')}" if round(kva.imag, 1) else ""
    )
