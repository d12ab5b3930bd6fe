"""A feeder as a reader finds it, and the radial network that a model sees."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from mgdsl.data.feeders.graph import Pair
from mgdsl.diagnostics import Diagnostic, Span, error
from mgdsl.labels import Label
from mgdsl.words import plural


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


@dataclass(slots=True)
class Bus:
    """A bus with its load, its line-to-line base voltage and its position, each None if unknown."""

    span: Span
    kw: float | None = 0.0
    kvar: float | None = 0.0
    kv: float | None = None
    position: tuple[float, float] | None = None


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
            total = f" ({round(sum(sizes), 1):,.12g} {unit})" if unit else ""
            self.note(f"left out: {plural(len(sizes), what)}{total}")

    def add_load(self, name: Label, kw: float, kvar: float) -> None:
        """Adds to the load of a bus."""
        bus = self.buses[name]
        bus.kw, bus.kvar = (bus.kw or 0) + kw, (bus.kvar or 0) + kvar

    def turned(self, branch: Branch) -> Branch:
        """Returns the branch reversed, with its impedance referred to its new start."""
        old, new = self.buses[branch.start].kv, self.buses[branch.end].kv
        if (old is None) != (new is None):
            message = f"line {branch.start}-{branch.end} has a base voltage at only one end"
            raise error(message, branch.span, "give both, so that it can be turned round")
        factor = (new / old) ** 2 if old and new else 1.0
        r, x = (None if z is None else z * factor for z in (branch.resistance, branch.reactance))
        return replace(branch, start=branch.end, end=branch.start, resistance=r, reactance=x)
