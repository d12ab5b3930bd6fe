"""An unbalanced circuit as its balanced equivalent.

A line of n phases with impedance matrix Z becomes z = (3 / n²) aᴴZa, where a holds the unit
phasors of its conductors' currents. That keeps the losses and the per-unit voltage drop of a
line whose phases share its flow equally.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mgdsl.data.feeders.graph import Groups, parents_from
from mgdsl.data.feeders.merging import merge_buses
from mgdsl.data.feeders.model import Branch, Bus, Feeder
from mgdsl.data.feeders.opendss.circuit import Circuit, Series, Transformer
from mgdsl.data.feeders.transformers import add_star, star_impedances
from mgdsl.diagnostics import error
from mgdsl.labels import Label, label
from mgdsl.words import plural, some

_THREE_PHASE = {node: cmath.rect(1, -2 * math.pi * (node - 1) / 3) for node in (1, 2, 3)}
_SPLIT_PHASE = {1: 1 + 0j, 2: -1 + 0j}  # behind a centre-tapped transformer
_SWITCH_OHMS = 0.0001 + 0.0001j
_NEGLIGIBLE_OHMS = 0.01
_SAME_LEVEL = 0.12  # a winding this close to a stated base voltage is on that level


def balance(feeder: Feeder, circuit: Circuit, positions: Mapping[str, tuple[float, float]]) -> None:
    """Fills `feeder` with the balanced equivalent of a circuit, whose buses lie at `positions`."""
    places = [(bus, span) for bus, (_, span) in circuit.sources.items()]
    places += [(bus, each.span) for each in circuit.series for bus in each.buses]
    places += [(bus, each.span) for each in circuit.transformers for bus in each.buses]
    places += [(bus, span) for bus, _, _, span in circuit.loads]
    levels, split = _levels(circuit)
    for bus, span in places:
        feeder.buses.setdefault(
            label(bus), Bus(span, kv=levels.get(bus), position=positions.get(bus))
        )
    feeder.sources = [label(bus) for bus in circuit.sources]
    for bus, kw, kvar, span in circuit.loads:
        if not math.isfinite(kw + kvar):
            raise error("this load has no finite power", span)
        feeder.add_load(label(bus), kw, kvar)
    feeder.note(
        "balanced equivalent: loads are added up over their phases at nominal power, "
        "transformers are at their nominal ratio, and line charging is left out"
    )
    for series in circuit.series:
        _add_series(feeder, series, series.buses[0] in split)
    regulators = [each for each in circuit.transformers if _is_regulator(each)]
    for transformer in circuit.transformers:
        _add_transformer(feeder, transformer)
    _open_dummy_ends(feeder)
    pairs = [(label(each.buses[0]), label(each.buses[1])) for each in regulators]
    if gone := merge_buses(feeder, pairs):
        merged = some(f"{bus} into {feeder.aliases[bus]}" for bus in gone)
        feeder.note(f"removed {plural(len(gone), 'regulator')} (ratio 1), merging bus {merged}")
    _fold_transformer_switches(feeder, circuit)


def _levels(circuit: Circuit) -> tuple[dict[str, float], set[str]]:
    """Returns each bus's base voltage, from the windings feeding it, and the split-phase buses."""

    def stated(kv: float) -> float:
        nearest = min(circuit.voltage_bases, key=lambda base: abs(base - kv), default=kv)
        return nearest if abs(nearest - kv) <= _SAME_LEVEL * kv else round(kv, 6)

    lines = [(each.buses[0], each.buses[1]) for each in circuit.series]
    lines += [
        (each.buses[0], each.buses[1]) for each in circuit.transformers if _is_regulator(each)
    ]
    closed = [(each.buses[0], each.buses[1]) for each in circuit.series if each.closed]
    # A level takes its voltage from a winding that supplies it, rather than one that draws from it.
    seeds = [(bus, kv) for bus, (kv, _) in circuit.sources.items()]
    stepping = [each for each in circuit.transformers if not _is_regulator(each)]
    for windings in (slice(1, None), slice(0, 1)):
        for each in sorted(stepping, key=lambda each: -each.phases):
            seeds += zip(each.buses[windings], each.kv[windings], strict=True)
    groups = Groups()
    for pair in lines:
        groups.join(*pair)
    by_group: dict[Label, float] = {}
    for bus, kv in seeds:
        by_group.setdefault(groups.find(bus), stated(kv))
    buses = {bus for pair in lines for bus in pair} | {bus for bus, _ in seeds}
    levels = {bus: by_group[groups.find(bus)] for bus in buses if groups.find(bus) in by_group}
    taps = [each.buses[1] for each in circuit.transformers if _is_centre_tapped(each)]
    three_phase = {each.buses[0] for each in circuit.series if 3 in each.nodes}
    return levels, {str(bus) for bus in parents_from(taps, closed)} - three_phase


def _is_regulator(transformer: Transformer) -> bool:
    one_level = math.isclose(min(transformer.kv), max(transformer.kv), rel_tol=0.01)
    return transformer.regulated and one_level and transformer.closed == [True, True]


def _is_centre_tapped(transformer: Transformer) -> bool:
    return transformer.phases == 1 and transformer.buses[1:] == [transformer.buses[1]] * 2


def _add_series(feeder: Feeder, series: Series, split: bool) -> None:
    phasors = _SPLIT_PHASE if split else _THREE_PHASE
    nodes = series.nodes
    if not any(node in phasors for node in nodes):
        if len(nodes) == 1:  # a neutral on its own
            return
        nodes = list(range(1, len(nodes) + 1))
    live = [phasors[node] for node in nodes if node in phasors]
    returning = -sum(live) / max(len(nodes) - len(live), 1)  # in each neutral
    currents = np.array([phasors.get(node, returning) for node in nodes])
    ohms = complex(3 / len(live) ** 2 * currents.conj() @ series.impedance @ currents)
    if not cmath.isfinite(ohms):
        raise error("this element has no finite impedance", series.span)
    if series.switch and abs(ohms) < _NEGLIGIBLE_OHMS:
        ohms = _SWITCH_OHMS
    start, end = map(label, series.buses)
    kv = feeder.buses[start].kv
    kva = len(live) * kv / math.sqrt(3) * series.amps if kv and series.amps else None
    r, x = (round(part, 12) for part in (ohms.real, ohms.imag))  # the noise of inverting twice
    feeder.branches.append(Branch(start, end, series.span, r, x, kva, series.closed, series.switch))


def _add_transformer(feeder: Feeder, transformer: Transformer) -> None:
    buses, kva, span = [label(bus) for bus in transformer.buses], transformer.kva, transformer.span
    between = [z * 1000 * transformer.kv[0] ** 2 / kva[0] for z in transformer.between]
    if len(set(buses)) == 3:
        legs = add_star(feeder, f"{transformer.name}_star", buses, between, kva, span)
        states = zip(legs, transformer.closed, strict=True)
        feeder.branches += [replace(leg, closed=closed) for leg, closed in states]
        return
    ohms = between[0]
    if len(buses) == 3:  # two of its windings are in parallel
        sides = defaultdict(list)
        for bus, leg in zip(buses, star_impedances(between), strict=True):
            sides[bus].append(leg)
        ohms = sum(sum(legs) / len(legs) ** 2 for legs in sides.values())
    end = next(bus for bus in buses if bus != buses[0])
    closed = all(transformer.closed)
    feeder.branches.append(Branch(buses[0], end, span, ohms.real, ohms.imag, kva[0], closed))


def _touching(feeder: Feeder) -> dict[Label, list[Branch]]:
    """Returns the branches at each bus that has no load and no source."""
    touching = defaultdict(list)
    for branch in feeder.branches:
        for name in branch.pair:
            bus = feeder.buses[name]
            if not (bus.kw or bus.kvar or name in feeder.sources):
                touching[name].append(branch)
    return touching


def _open_dummy_ends(feeder: Feeder) -> None:
    """Reads a line to a dead end such as `94_open` as an open switch to bus 94.

    That is how older scripts write one.
    """
    real: dict[Label, Label] = {}
    for name, branches in _touching(feeder).items():
        bus = label(str(name).removesuffix("_open"))
        if bus != name and bus in feeder.buses and len(branches) == 1:
            real[name] = bus
            del feeder.buses[name]
    for index, branch in enumerate(feeder.branches):
        if branch.start in real or branch.end in real:
            start, end = (real.get(bus, bus) for bus in branch.pair)
            feeder.branches[index] = replace(branch, start=start, end=end, closed=False)


def _fold_transformer_switches(feeder: Feeder, circuit: Circuit) -> None:
    """Makes one branch of a switch and a transformer that is the only element behind it."""
    primaries = {label(each.buses[0]) for each in circuit.transformers if not _is_regulator(each)}
    shorted, switched = [], set()
    for name, branches in _touching(feeder).items():
        if name in primaries and len(branches) == 2 and all(each.closed for each in branches):
            switch, transformer = branches  # lines were added before transformers
            if switch.switch and switch.impedance == _SWITCH_OHMS and switch.end == name:
                shorted.append(switch.pair)
                switched.add(transformer)
    feeder.branches = [replace(b, switch=True) if b in switched else b for b in feeder.branches]
    if gone := merge_buses(feeder, shorted):
        feeder.note(f"joined a switch and its transformer into one branch at bus {some(gone)}")
