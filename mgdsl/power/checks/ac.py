"""The AC check: solves each operating point with its losses, and lists the limits that it breaks.

The sources share the losses in proportion to their spare capacity, so a source exceeds its limit
only if the whole island is short of power. The first source is the slack source. It holds 1 pu,
unless a voltage would then leave the allowed band. Its set-point then moves by the smallest amount
that avoids this, or centres the voltages in the band if no set-point does.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.labels import Label
from mgdsl.power import library as lib
from mgdsl.power.checks.operating_points import OperatingPoint, PointReader
from mgdsl.power.checks.power_flow import KVA, Circuit, Complexes, Flow, solve_flows
from mgdsl.power.checks.required_names import tables_of
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.variant import departure_words, uninterpreted
from mgdsl.results.schema import AcFindings, AcIsland, BriefDeparture, BrokenLimit, ScenarioEntry

POWER_TOLERANCE = 0.01  # kW, kvar, kVA
VOLTAGE_TOLERANCE = 1e-5  # pu
MAX_PASSES = 40  # power flows for one operating point


def ac_check(grid: Microgrid, scenarios: Iterable[ScenarioEntry]) -> AcFindings:
    """Runs the AC check on the scenarios, and returns its findings for the document's `ac`.

    An operating point that occurs in several scenarios is solved once, and lists their positions.
    """
    data, reader, seen = tables_of(grid), PointReader(grid), dict[OperatingPoint, dict[int, None]]()
    band = data(lib.V_MIN)[()], data(lib.V_MAX)[()]
    if band[0] > band[1]:
        raise error(f"the AC check needs a band of voltages, and {lib.V_MIN} is above {lib.V_MAX}")
    for number, scenario in enumerate(scenarios):
        for point in reader.points(scenario):
            seen.setdefault(point, {})[number] = None
    unread = uninterpreted(grid.variant.beyond("ac", reader.unread))
    return ac_findings(solved_points(grid, seen, band, unread), unread)


def solved_points(
    grid: Microgrid,
    seen: Mapping[OperatingPoint, Collection[int]],
    band: tuple[float, float],
    unread: list[BriefDeparture],
) -> list[AcIsland]:
    """Solves operating points, each of which comes with the positions of its scenarios."""
    feeder = _Feeder(grid, band)
    states = [feeder.start(point, unread) for point in seen]
    _iterate_flows([each for each in states if each.point.sources], feeder.band)
    return [feeder.entry(each, list(seen[each.point])) for each in states]


def ac_findings(islands: list[AcIsland], unread: list[BriefDeparture]) -> AcFindings:
    """Returns the verdict and the extremes of some power flows."""
    solved = [each for each in islands if each["converged"]]
    errors = [each["voltage_error"] for each in solved if each["voltage_error"] is not None]
    return {
        "passed": not any(each["broken"] for each in islands),
        "v_min": min((each["v_min"] for each in solved), default=None),
        "v_max": max((each["v_max"] for each in solved), default=None),
        "loading": max((each["loading"] for each in solved), default=None),
        "losses_kw": max((each["losses_kw"] for each in solved), default=None),
        "voltage_error": max(errors, default=None),
        "islands": islands,
        "uninterpreted": unread,
    }


@dataclass
class _State:
    """One operating point, with the outputs and the set-point that the iteration has reached."""

    point: OperatingPoint
    ends: np.ndarray
    impedances: Complexes
    places: list[int]  # the position of each source's bus among the island's buses
    outputs: Complexes
    set_point: float
    flow: Flow | None = None

    def circuit(self) -> Circuit:
        """Returns the power flow problem in which all sources but the slack have fixed outputs."""
        drawn = np.array(self.point.loads)
        np.subtract.at(drawn, self.places[1:], self.outputs[1:])
        return Circuit(self.ends, self.impedances, drawn, self.places[0], self.set_point)

    def adjust(self, flow: Flow, band: tuple[float, float]) -> bool:
        """Shares out the losses of a flow and moves the set-point. Returns False at convergence."""
        self.outputs[0] = flow.slack
        planned = np.array([each.planned for each in self.point.sources])
        room = np.array(
            [s.most - s.planned if s.room is None else s.room for s in self.point.sources]
        )
        extra = self.outputs.sum() - planned.sum()
        wanted = (
            planned + _loss_shares(extra.real, room.real) + 1j * _loss_shares(extra.imag, room.imag)
        )
        least = self.set_point + band[0] - flow.voltages.min()
        most = self.set_point + band[1] - flow.voltages.max()
        target = np.clip(1.0, least, most) if least <= most else np.clip((least + most) / 2, *band)
        target = self.point.set_point or target
        if (
            np.abs(wanted - self.outputs).max() < POWER_TOLERANCE / 10
            and abs(target - self.set_point) < VOLTAGE_TOLERANCE / 10
        ):
            return False
        self.outputs, self.set_point = wanted, float(target)
        return True


def _loss_shares(extra: float, room: np.ndarray) -> np.ndarray:
    """Divides the `extra` power among the sources, in proportion to their spare capacity.

    The slack source covers any losses that the other sources have no spare capacity for.
    """
    room = np.maximum(room, 0.0)
    shares = room * np.clip(extra / room.sum(), 0.0, 1.0) if room.any() else room
    shares[0] += extra - shares.sum()
    return shares


def _iterate_flows(states: list[_State], band: tuple[float, float]) -> None:
    """Alternates power flows and adjustments. A state that does not converge gets no `flow`."""
    for _ in range(MAX_PASSES):
        moving = []
        for state, flow in zip(states, solve_flows([s.circuit() for s in states]), strict=True):
            if flow and state.adjust(flow, band):
                moving.append(state)
            else:
                state.flow = flow
        states = moving


class _Feeder:
    """The feeder's impedances and limits, which every power flow of the check uses."""

    def __init__(self, grid: Microgrid, band: tuple[float, float]) -> None:
        self._data, self.band = tables_of(grid), band

    def start(self, point: OperatingPoint, unread: list[BriefDeparture]) -> _State:
        """Returns the state in which each source gives what the linear model planned."""
        planned = np.array([each.planned for each in point.sources], dtype=complex)
        if point.met and abs(planned.sum() - sum(point.loads)) > 1e-4 * KVA:
            message = "the AC check cannot read this model: an island's sources and loads differ"
            message += f", and it cannot interpret {departure_words(unread)}" if unread else ""
            hint = f"state every source as a DER, and every load in `{lib.P_DRAW}`"
            raise error(message, None, hint)
        place = {bus: number for number, bus in enumerate(point.buses)}
        ends = np.array([[place[i], place[j]] for i, j in point.lines], np.intp).reshape(-1, 2)
        r, x, kilovolts = map(self._data, (lib.RESISTANCE, lib.REACTANCE, lib.BASE_VOLTAGE))
        impedances = [complex(r[at], x[at]) / kilovolts[at[:1]] ** 2 for at in point.lines]
        places = [place[each.bus] for each in point.sources]
        set_point = point.set_point or float(np.clip(1.0, *self.band))
        return _State(point, ends, np.array(impedances, dtype=complex), places, planned, set_point)

    def entry(self, state: _State, scenarios: list[int]) -> AcIsland:
        """Returns the document's entry for an operating point that the iteration has finished."""
        point, flow, load = state.point, state.flow, sum(state.point.loads)
        entry: AcIsland = {
            "buses": list(point.buses),
            "lines": list(map(list, point.lines)),
            "step": point.step,
            "load_kw": load.real,
            "load_kvar": load.imag,
            "converged": flow is not None,
            "broken": list(self._broken(state)),
            "scenarios": scenarios,
        }
        if flow is None:
            return entry
        ratings = np.array([self._data(lib.RATING)[line] for line in point.lines])
        loadings = flow.carried / np.maximum(ratings, POWER_TOLERANCE)
        linear = np.array(point.voltages) - point.voltages[state.places[0]] + state.set_point
        losses = complex(state.outputs.sum()) - load
        return entry | {
            "set_point": state.set_point,
            "voltages": flow.voltages.round(7).tolist(),
            "loadings": loadings.round(7).tolist(),
            "v_min": float(flow.voltages.min()),
            "v_min_bus": point.buses[flow.voltages.argmin()],
            "v_max": float(flow.voltages.max()),
            "loading": float(loadings.max(initial=0.0)),
            "losses_kw": losses.real,
            "losses_kvar": losses.imag,
            "voltage_error": float(np.abs(linear - flow.voltages).max()) if point.met else None,
            "sources": [
                {"der": each.name, "bus": each.bus, "kw": output.real, "kvar": output.imag}
                for each, output in zip(point.sources, state.outputs.tolist(), strict=True)
            ],
        }

    def _broken(self, state: _State) -> Iterator[BrokenLimit]:
        point, flow = state.point, state.flow
        if not any(each.forms for each in point.sources):
            yield _limit("grid_forming", [])
        if flow is None:
            yield from [_limit("convergence", [])] if point.sources else []
            return
        low, high = self.band
        for bus, voltage in zip(point.buses, flow.voltages.tolist(), strict=True):
            if not low - VOLTAGE_TOLERANCE <= voltage <= high + VOLTAGE_TOLERANCE:
                yield _limit("voltage", [bus], voltage, low if voltage < low else high, "pu")
        for line, carried in zip(point.lines, flow.carried.tolist(), strict=True):
            if carried > (rating := self._data(lib.RATING)[line]) + POWER_TOLERANCE:
                yield _limit("loading", list(line), carried, rating, "kVA")
        for each, output in zip(point.sources, state.outputs.tolist(), strict=True):
            where = [each.name, each.bus]
            for kind, value, least, most, unit in (
                ("active_power", output.real, each.least.real, each.most.real, "kW"),
                ("reactive_power", output.imag, each.least.imag, each.most.imag, "kvar"),
                ("apparent_power", abs(output), 0.0, each.kva, "kVA"),
            ):
                if not least - POWER_TOLERANCE <= value <= most + POWER_TOLERANCE:
                    yield _limit(kind, where, value, least if value < least else most, unit)


def _limit(
    kind: str,
    at: list[Label],
    value: float | None = None,
    limit: float | None = None,
    unit: str | None = None,
) -> BrokenLimit:
    return {"kind": kind, "at": at, "value": value, "limit": limit, "unit": unit}
