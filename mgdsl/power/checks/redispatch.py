"""Chooses a realistic dispatch for the AC check, among those that the model allows in a scenario.

The recourse that proves a plan feasible is an arbitrary vertex. It may send power around the feeder
for no reason, and sit at every limit, so an AC power flow on it would blame the plan for the
solver's choice. The block is therefore solved again, with its integer variables fixed and at no
higher cost. The new objective first keeps a margin on line ratings and on stored energy, and then
minimizes the voltage drops along the lines.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import count

import numpy as np

from mgdsl.labels import Key
from mgdsl.milp.builder import Builder, diagonal, numbered, single_row
from mgdsl.milp.problem import Floats, Indices
from mgdsl.milp.stages import at_plan
from mgdsl.power import library as lib
from mgdsl.power.checks.required_names import Entries, tables_of
from mgdsl.power.microgrid import Microgrid
from mgdsl.robust.recourse import Evaluation, Recourse
from mgdsl.solvers.engine import Engine

LINE_MARGIN = 0.10  # the share of a line's rating that is kept free if possible
ENERGY_MARGIN = 0.05  # the same for a battery's capacity and a generator's fuel
MARGIN_PRICE = 100.0  # for each kW or kWh; a kW across the whole feeder costs about 1
TIE_BREAK = 1e-3  # a small cost on each kW generated or carried, to rule out needless ones
# At the instant of adequacy, and in the steps of an outage.
_OUTPUTS_AND_FLOWS = (
    (lib.P_DER, lib.P_LINE, lib.Q_LINE),
    (lib.STEP_P_DER, lib.STEP_P_LINE, lib.STEP_Q_LINE),
)
# Two edges of an octagon that lies within 8 % of the circle of apparent power.
_OCTAGON = ((0.9239, 0.3827), (0.3827, 0.9239))


class Redispatch:
    """The LP that chooses the dispatch for one plan. It is built once, for all scenarios.

    The plan `x` and the block of `recourse` are scaled. Multiplying a recourse column by its entry
    of `factors` gives its value in the declared unit.
    """

    def __init__(
        self, engine: Engine, recourse: Recourse, x: Floats, factors: Floats, grid: Microgrid
    ) -> None:
        block = recourse.block
        self._engine, self._cost, self._factors, self._grid = engine, recourse.cost, factors, grid
        self._data = tables_of(grid)
        self._system = at_plan(block.recourse, block.rows, x)
        self._columns = {
            family.name: Entries(family.name, dict(zip(family.keys, count(at.start))))
            for family, at in block.recourse.slices()
        }
        self._builder = builder = Builder()
        linear = replace(block.recourse, integer=np.zeros(len(factors), dtype=bool))
        own = builder.include(linear, self._system.rows)
        builder.add_rows(numbered("cost", 1), -np.inf, np.inf, single_row(own, self._cost))
        for p_der, p_line, q_line in _OUTPUTS_AND_FLOWS:
            self._penalize_flows(p_line, q_line)
            outputs = self._named(p_der)
            batteries = set(grid.members(lib.STORAGE))
            made = self._at([at for key, at in outputs.items() if key[:1] not in batteries])
            builder.add_cost(made, TIE_BREAK * factors[made])
        self._keep_charge_margin()
        self._keep_fuel_margin()
        self._handle = engine.open(builder.problem())

    def realistic(self, found: Evaluation) -> Evaluation:
        """Returns the evaluation of a scenario with the realistic dispatch as its recourse.

        If the plan fails in that scenario, no row's residual is larger than it was.
        """
        rows, columns, problem = self._system.rows, self._system.columns, self._handle.problem
        used, reached = self._system.shift @ found.u, rows.matrix @ found.y
        floor, ceiling = problem.rows.lower.copy(), problem.rows.upper.copy()
        floor[: len(rows)] = np.minimum(rows.lower - used, reached)
        ceiling[: len(rows)] = np.maximum(rows.upper - used, reached)
        ceiling[len(rows)] = self._cost @ found.y + 1e-9 * (1 + abs(self._cost @ found.y))
        lower, upper = problem.columns.lower.copy(), problem.columns.upper.copy()
        integers = np.flatnonzero(columns.integer)
        lower[integers] = upper[integers] = found.y[integers]
        self._handle.set_column_bounds(lower, upper)
        self._handle.set_row_bounds(floor, ceiling)
        solution = self._engine.settled(self._handle)
        if solution.x is None:
            raise self._engine.trouble("no dispatch is found for the AC check")
        return replace(found, y=solution.x[: len(columns)])

    def _penalize_flows(self, p_line: str, q_line: str) -> None:
        """Puts a cost on each line's flow, and a higher one on a flow near the line's rating."""
        keys = list(self._named(p_line))
        if not keys:
            return
        active = self._magnitudes(p_line, keys, lib.RESISTANCE)
        reactive = self._magnitudes(q_line, keys, lib.REACTANCE)
        rating = self._data(lib.RATING)
        most = np.array([(1 - LINE_MARGIN) * rating.get(key[:2], np.inf) for key in keys])
        for edge, (a, b) in enumerate(_OCTAGON):
            self._add_soft_rows(
                f"{p_line}_loading_{edge}", most, diagonal(active, a), diagonal(reactive, b)
            )

    def _magnitudes(self, name: str, keys: list[Key], impedance: str) -> Indices:
        """Adds a column for each flow's absolute value, priced by the voltage drop it causes."""
        flows, builder = self._at([self._named(name)[key] for key in keys]), self._builder
        sizes = builder.add_columns(numbered(f"{name}_size", len(keys)), 0.0)
        for sign, part in ((1.0, "forward"), (-1.0, "back")):
            terms = diagonal(sizes), diagonal(flows, sign * self._factors[flows])
            builder.add_rows(numbered(f"{name}_{part}", len(keys)), 0.0, np.inf, *terms)
        ohms, kilovolts = self._data(impedance), self._data(lib.BASE_VOLTAGE)
        drops = np.array([abs(ohms[key[:2]]) / kilovolts[key[:1]] ** 2 for key in keys])
        total = drops.sum() * len({key[:2] for key in keys}) / len(keys)
        builder.add_cost(sizes, drops / (total or 1.0) + TIE_BREAK)
        return sizes

    def _keep_charge_margin(self) -> None:
        energy, least = self._data(lib.ENERGY), self._data(lib.MIN_CHARGE)
        units = set(self._grid.units)
        held = {k: at for k, at in self._named(lib.STEP_STORED).items() if k[:2] in units}
        floor = np.array([(least[key[:1]] + ENERGY_MARGIN) * energy[key[:1]] for key in held])
        at = self._at(list(held.values()))
        self._add_soft_rows("charge", -floor, diagonal(at, -self._factors[at]))

    def _keep_fuel_margin(self) -> None:
        outputs, fuel = defaultdict(list), self._data(lib.FUEL_LIMIT)
        for key, column in self._named(lib.STEP_P_DER).items():
            outputs[key[:2]].append(column)
        for number, unit in enumerate(self._grid.units):
            if unit[:1] in fuel and unit in outputs:
                at, step = self._at(outputs[unit]), self._data(lib.STEP)[()]
                most = np.array([(1 - ENERGY_MARGIN) * fuel[unit[:1]]])
                self._add_soft_rows(
                    f"fuel_{number}", most, single_row(at, step * self._factors[at])
                )

    def _add_soft_rows(
        self, name: str, most: Floats, *terms: tuple[Indices, Indices, Floats]
    ) -> None:
        """Adds the rows `terms <= most`, which may be violated at the price `MARGIN_PRICE`."""
        excess = self._builder.add_columns(numbered(f"{name}_excess", len(most)), 0.0)
        self._builder.add_cost(excess, MARGIN_PRICE)
        rows = numbered(f"{name}_margin", len(most))
        self._builder.add_rows(rows, -np.inf, most, *terms, diagonal(excess, -1.0))

    def _named(self, name: str) -> Entries[int]:
        return self._columns.get(name) or Entries(name, {})

    @staticmethod
    def _at(positions: list[int]) -> Indices:
        return np.array(positions, dtype=np.intp)
