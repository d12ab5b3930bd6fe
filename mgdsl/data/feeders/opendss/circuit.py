"""Copies the elements of the OpenDSS engine's circuit into plain data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mgdsl.data.feeders.opendss.engine import Engine
from mgdsl.diagnostics import Span, error

_DEFAULT_AMPS = 400
_PHASES = (1, 2, 3)
_LEFT_OUT = {
    "capacitor": ("capacitor", "kvar", "kvar"),
    "generator": ("generator", "kW", "kW"),
    "pvsystem": ("PV system", "Pmpp", "kW"),
    "storage": ("storage unit", "kWrated", "kW"),
    "indmach012": ("induction machine", "kW", "kW"),
    "reactor": ("shunt reactor", None, ""),
    "isource": ("current source", None, ""),
    "upfc": ("power flow controller", None, ""),
}


@dataclass(frozen=True)
class Series:
    """A line, or a reactor or capacitor between two buses."""

    buses: list[str]
    nodes: list[int]  # of each conductor
    impedance: np.ndarray  # ohm, between conductors
    amps: float | None
    closed: bool
    switch: bool
    span: Span


@dataclass(frozen=True)
class Transformer:
    """A transformer with two or three windings."""

    name: str
    buses: list[str]  # of each winding, as are the next three
    kv: list[float]  # line to line, of the three-phase system that the winding is part of
    kva: list[float]
    closed: list[bool]
    between: list[complex]  # per unit of the first winding's kVA: 1-2, then 1-3 and 2-3
    phases: int
    regulated: bool
    span: Span


@dataclass
class Circuit:
    """The elements of an unbalanced circuit that its balanced equivalent is made from."""

    sources: dict[str, tuple[float, Span]] = field(default_factory=dict)  # kV, line to line
    series: list[Series] = field(default_factory=list)
    transformers: list[Transformer] = field(default_factory=list)
    loads: list[tuple[str, float, float, Span]] = field(default_factory=list)
    voltage_bases: list[float] = field(default_factory=list)


def read_circuit(engine: Engine) -> Circuit:
    """Returns the circuit that the engine holds after it has run a script."""
    if not engine.dss.Basic.NumCircuits():
        hint = "name the master file, the one with `New Circuit`"
        raise error("this script defines no circuit", engine.feeder.span, hint)
    engine.report()
    return _Reader(engine).read()


class _Reader:
    """Reads a circuit through the engine's interface, which has one active element at a time."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._dss = engine, engine.dss
        self._element: Any = engine.dss.CktElement

    def read(self) -> Circuit:
        """Returns the circuit, and notes in the feeder which elements are left out."""
        circuit = Circuit(voltage_bases=self._engine.voltage_bases)
        for name in self._each("vsource"):
            kv = float(self._value("basekv")) * (math.sqrt(3) if self._phases() == 1 else 1)
            circuit.sources.setdefault(self._buses()[0], (kv, self._span(name)))
        for name in self._each("load"):
            self._dss.Loads.Name(name.partition(".")[2])
            kw, kvar = self._dss.Loads.kW(), self._dss.Loads.kvar()
            if self._is_closed(1):
                circuit.loads.append((self._buses()[0], kw, kvar, self._span(name)))
        for kind, (what, size, unit) in _LEFT_OUT.items():
            shunts = (name for name in self._each(kind) if len(set(self._buses())) == 1)
            sizes = [sum(self._numbers(size)) if size else 0 for _ in shunts]
            self._engine.feeder.leave_out(what, sizes, unit)

        states = self._close_everything()
        self._dss.Solution.BuildYMatrix(2, True)  # which works out each element's own matrix
        switched, opened = self._switch_controls()
        regulated = {self._value("transformer").lower() for _ in self._each("regcontrol", True)}
        for name, closed in states.items():
            self._dss.Circuit.SetActiveElement(name)
            closed = [state and name not in opened for state in closed]
            if name.startswith(("transformer.", "autotrans.")):
                circuit.transformers.append(self._transformer(name, closed, regulated))
            else:
                circuit.series.append(self._series(name, all(closed), name in switched))
        return circuit

    def _close_everything(self) -> dict[str, list[bool]]:
        """Closes every branch, and returns whether each of its terminals was closed before.

        The engine has no admittance matrix for an open branch.
        """
        states = {}
        for kind in ("line", "reactor", "capacitor", "transformer", "autotrans"):
            for name in self._each(kind, disabled_too=True):
                if len(set(self._buses())) > 1:
                    terminals = range(1, self._element.NumTerminals() + 1)
                    states[name] = [self._is_closed(terminal) for terminal in terminals]
                    if not self._element.Enabled():
                        self._element.Enabled(True)
                    for terminal in terminals:
                        self._element.Close(terminal, 0)
        return states

    def _is_closed(self, terminal: int) -> bool:
        opened = (self._element.IsOpen(terminal, phase + 1) for phase in range(self._phases()))
        return self._element.Enabled() and not all(opened)

    def _switch_controls(self) -> tuple[set[str], set[str]]:
        """Returns the elements that have a switch control, and those that their control opens."""
        switched, opened = set(), set()
        for _ in self._each("swtcontrol"):
            switched.add(name := self._value("switchedobj").lower())
            if self._value("action").lower().startswith("o"):
                opened.add(name)
        return switched, opened

    def _series(self, name: str, closed: bool, controlled: bool) -> Series:
        count = self._element.NumConductors()
        admittance = np.asarray(self._element.YPrim()).view(complex).reshape(2 * count, 2 * count)
        impedance = np.linalg.pinv(-admittance[:count, count:])
        is_line = name.startswith("line.")
        amps = self._element.NormalAmps()
        stated = name in self._engine.rated or (
            is_line and (amps != _DEFAULT_AMPS or self._code() in self._engine.rated)
        )
        switch = controlled or (is_line and self._value("switch").lower().startswith(("y", "t")))
        nodes = list(self._element.NodeOrder())[:count]
        rating = amps if stated and amps > 0 else None
        return Series(self._buses(), nodes, impedance, rating, closed, switch, self._span(name))

    def _code(self) -> str:
        return f"linecode.{self._value('linecode').lower()}"

    def _transformer(self, name: str, closed: list[bool], regulated: set[str]) -> Transformer:
        buses, kv, kva = self._buses(), self._numbers("kvs"), self._numbers("kvas")
        if len(buses) > 3:
            raise error(f"{name} has more than three windings, which is not read", self._span(name))
        if min(*kv, *kva) <= 0:
            raise error(f"{name} needs a kV and a kVA above 0", self._span(name))
        if self._phases() == 1:
            nodes = list(self._element.NodeOrder())
            across = [all(n in _PHASES for n in nodes[2 * w : 2 * w + 2]) for w in range(len(kv))]
            kv = [v if both else v * math.sqrt(3) for v, both in zip(kv, across, strict=True)]
        r = self._numbers("%rs")
        pairs = zip([(0, 1), (0, 2), (1, 2)], self._numbers("xscarray"), strict=False)
        between = [complex(r[i] + r[j], x) / 100 for (i, j), x in pairs]
        short = name.partition(".")[2]
        is_regulated = bool({short, name} & regulated)
        return Transformer(
            short, buses, kv, kva, closed, between, self._phases(), is_regulated, self._span(name)
        )

    def _each(self, kind: str, disabled_too: bool = False) -> Iterator[str]:
        """Makes each element of a class the active one in turn, and yields its full name."""
        self._dss.Circuit.SetActiveClass(kind)
        for name in self._dss.ActiveClass.AllNames() if self._dss.ActiveClass.Count() else ():
            self._dss.Circuit.SetActiveElement(full := f"{kind}.{name.lower()}")
            if disabled_too or self._element.Enabled():
                yield full

    def _buses(self) -> list[str]:
        return [bus.partition(".")[0].lower() for bus in self._element.BusNames()]

    def _phases(self) -> int:
        return int(self._element.NumPhases())

    def _value(self, name: str) -> str:
        return str(self._dss.Properties.Value(name))

    def _numbers(self, name: str) -> list[float]:
        return [float(part) for part in self._value(name).strip("[]() ").replace(",", " ").split()]

    def _span(self, name: str) -> Span:
        return self._engine.spans.get(name, self._engine.feeder.span)
