"""Solves AC power flows with pandapower, for many islands at once.

pandapower takes far longer to set a network up than to solve it. So the islands of a batch become
the components of one network, each with its own slack bus. Quantities are in per unit of 1 MVA and
of each bus's base voltage. That makes a transformer a series impedance, as it is in the linear
model.
"""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]

KVA = 1000.0  # the base of apparent power
MIN_IMPEDANCE = 1e-6  # per unit; it stands in for the zero impedance of a switch
MAX_BUSES = 20_000  # in one batch


@dataclass(frozen=True)
class Circuit:
    """The power flow problem of one island, whose buses are numbered from 0."""

    ends: NDArray[np.intp]  # the two buses of each line
    impedances: Complexes  # per unit
    drawn: Complexes  # kVA at each bus: its load, less the output of any source but the slack
    slack: int
    set_point: float


@dataclass(frozen=True)
class Flow:
    """The solution of a power flow problem."""

    voltages: NDArray[np.float64]  # per unit
    carried: NDArray[np.float64]  # kVA, at the more heavily loaded end of each line
    slack: complex  # kVA that the slack gives


def solve_flows(circuits: Sequence[Circuit]) -> list[Flow | None]:
    """Returns each circuit's solution, or None where Newton's method does not converge.

    One such circuit makes its whole batch fail, so a batch that fails is halved and tried again.
    """
    if not circuits:
        return []
    small = len(circuits) == 1 or sum(len(each.drawn) for each in circuits) <= MAX_BUSES
    flows = _solve_as_one_network(circuits) if small else None
    if flows is not None:
        return list(flows)
    if len(circuits) == 1:
        return [None]
    half = len(circuits) // 2
    return solve_flows(circuits[:half]) + solve_flows(circuits[half:])


@cache
def _empty_network() -> Any:
    """Returns a network to copy, since a copy takes a tenth of the time of a new one."""
    import pandapower as pp

    return pp.create_empty_network(sn_mva=1.0, add_stdtypes=False)


def _solve_as_one_network(circuits: Sequence[Circuit]) -> list[Flow] | None:
    import pandapower as pp

    starts = np.cumsum([0, *(len(each.drawn) for each in circuits)])
    ends = np.vstack([each.ends + at for each, at in zip(circuits, starts, strict=False)])
    drawn = np.concatenate([each.drawn for each in circuits]) / KVA
    impedances = np.concatenate([each.impedances for each in circuits])
    impedances[np.abs(impedances) < MIN_IMPEDANCE] = MIN_IMPEDANCE
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a flow that diverges overflows on the way
        net = copy.deepcopy(_empty_network())
        buses = pp.create_buses(net, len(drawn), vn_kv=1.0)
        pp.create_loads(net, buses, drawn.real, drawn.imag)
        if len(ends):
            r, x = impedances.real, impedances.imag
            pp.create_lines_from_parameters(net, ends[:, 0], ends[:, 1], 1.0, r, x, 0.0, 1.0)
        # One call for each slack would take longer than all the rest.
        pp.create_ext_grid(net, 0)
        net.ext_grid = net.ext_grid.loc[[0] * len(circuits)].reset_index(drop=True)
        net.ext_grid["bus"] = starts[:-1] + [each.slack for each in circuits]
        net.ext_grid["vm_pu"] = [each.set_point for each in circuits]
        try:
            pp.runpp(net, init="flat", max_iteration=30, numba=False, lightsim2grid=False)
        except pp.LoadflowNotConverged:
            return None
    lines, slacks = net.res_line, net.res_ext_grid
    sent, received = (np.hypot(lines[f"p_{e}_mw"], lines[f"q_{e}_mvar"]) for e in ("from", "to"))
    cuts = np.cumsum([len(each.ends) for each in circuits])[:-1]
    return [
        Flow(*parts)
        for parts in zip(
            np.split(net.res_bus.vm_pu.to_numpy(), starts[1:-1]),
            np.split(KVA * np.maximum(sent, received).to_numpy(), cuts),
            (KVA * (slacks.p_mw + 1j * slacks.q_mvar)).tolist(),
            strict=True,
        )
    ]
