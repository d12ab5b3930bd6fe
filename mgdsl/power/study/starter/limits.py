"""Chooses voltages and ratings within which the feeder, as it stands, carries its load.

It solves the linearized power flow of the library for every hour, with no plant running.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mgdsl.data.feeders.graph import Pair, parents_from
from mgdsl.data.feeders.model import Network
from mgdsl.diagnostics import Diagnostic, Span, error
from mgdsl.labels import Label
from mgdsl.power.starter import ASSUMED_KV, round_up
from mgdsl.words import plural, some

# The model states these too, so that it does not depend on the library's defaults.
LOSS_MARGIN, SIDES, BAND = 0.03, 3, (0.95, 1.05)
_HALF_SIDE = math.pi / (4 * SIDES)
HEADROOM = (1 + LOSS_MARGIN) / math.cos(_HALF_SIDE)  # the most rating that a kVA of load needs
_SPARE_PU = 0.005  # for the losses, which lower a true voltage a little further
_COLLAPSE_PU = 0.5
_CHUNK = 500  # hours at a time, which bounds the memory


@dataclass(frozen=True)
class Limits:
    """The limits on the grid, in pu and kVA."""

    source: float
    lowest: float
    highest: float
    rating: float | None  # for the lines and ties that have none
    raised: dict[Pair, float]  # the stated ratings that the load exceeds, with new ones
    notes: list[Diagnostic]


def limits_of(network: Network, loads: Sequence[tuple[list[Label], np.ndarray]]) -> Limits:
    """Returns limits that hold if each group of buses has these multiples of its load."""
    needs, deepest, rise = _extremes(network, loads)
    sources = [pu / 100 for pu in range(100, round(100 * BAND[1]) + 1)]
    enough = (pu for pu in sources if pu**2 - deepest >= (BAND[0] + _SPARE_PU) ** 2)
    source = next(enough, sources[-1])
    if source**2 - deepest < _COLLAPSE_PU**2:
        message = f"this feeder cannot carry its load: a voltage would fall below {_COLLAPSE_PU} pu"
        hint = "check the units of the loads, the impedances and the base voltages"
        raise error(message, Span(str(network.files[0])) if network.files else None, hint)
    low, high = math.sqrt(source**2 - deepest), math.sqrt(source**2 + rise)
    lowest = BAND[0] if low >= BAND[0] + 1e-4 else math.floor(100 * (low - _SPARE_PU)) / 100
    highest = BAND[1] if high <= BAND[1] + 1e-9 else math.ceil(100 * (high + _SPARE_PU)) / 100
    warnings = []
    if (lowest, highest) != BAND:
        warnings.append(
            f"without its regulators and capacitors, the feeder runs from {low:.3f} to {high:.3f} "
            f"pu, so the limits on the grid are widened to {lowest:g} and {highest:g} pu"
        )
    stated = {line: network.rating[line].value for line in needs if line in network.rating}
    over = [line for line, kva in stated.items() if needs[line] > kva * (1 - 1e-6)]
    if over := sorted(over, key=lambda line: stated[line] / needs[line]):
        lines = (f"{i}-{j} at {needs[i, j] / stated[i, j]:.0%}" for i, j in over)
        warnings.append(
            f"the load, with its margins, already exceeds the rating of {plural(len(over), 'line')}"
            f" ({some(lines, 3)}), so the study raises each"
        )
    is_rated = len(network.rating) == len(network.lines) + len(network.ties)
    return Limits(
        source,
        lowest,
        highest,
        None if is_rated else round_up(1.25 * max([*needs.values(), 1])),
        {line: math.ceil(1.02 * needs[line]) for line in over},
        [Diagnostic(message, severity="warning") for message in warnings],
    )


def _extremes(
    network: Network, loads: Sequence[tuple[list[Label], np.ndarray]]
) -> tuple[dict[Pair, float], float, float]:
    """Returns the kVA that each line needs, and the largest fall and rise of a squared voltage."""
    parents = parents_from([network.substation], network.lines)
    row = {bus: at for at, bus in enumerate(parents)}
    lines = [(parent, bus) for bus, parent in parents.items() if parent is not None]
    # Both are by bus and group: the kVA into the bus, and the fall of its squared voltage.
    flows = np.zeros((len(row), len(loads)), complex)
    for group, (buses, _) in enumerate(loads):
        for bus in buses:
            flows[row[bus], group] = complex(network.load_p[bus].value, network.load_q[bus].value)
    flows *= 1 + LOSS_MARGIN
    for i, j in reversed(lines):
        flows[row[i]] += flows[row[j]]
    falls = np.zeros(flows.shape)
    for i, j in lines:
        ohms = complex(network.resistance[i, j].value, -network.reactance[i, j].value)
        kv = network.base_voltage[i].value if i in network.base_voltage else ASSUMED_KV
        falls[row[j]] = falls[row[i]] + 2 * (ohms * flows[row[j]]).real / (1000 * kv**2)
    shapes = np.array([shape.ravel() for _, shape in loads])
    if len(loads) == 1:
        shapes = shapes.max(axis=1, keepdims=True)
    needs, deepest, rise = np.zeros(len(row)), 0.0, 0.0
    for start in range(0, shapes.shape[1], _CHUNK):
        hours = shapes[:, start : start + _CHUNK]
        kva, fall = flows @ hours, falls @ hours
        deepest, rise = max(deepest, fall.max()), max(rise, -fall.min())
        for angle in _HALF_SIDE * np.arange(1, 2 * SIDES, 2):
            side = math.cos(angle) * np.abs(kva.real) + math.sin(angle) * np.abs(kva.imag)
            needs = np.maximum(needs, side.max(axis=1) / math.cos(_HALF_SIDE))
    return {line: float(needs[row[line[1]]]) for line in lines}, deepest, rise
