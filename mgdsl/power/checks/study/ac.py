"""The AC check of a study: the feeder in the hours of its dispatch, and its islands in outages."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from mgdsl.labels import Key, Label
from mgdsl.milp.problem import Floats
from mgdsl.power.checks.ac import ac_findings, solved_points
from mgdsl.power.checks.operating_points import OperatingPoint
from mgdsl.power.checks.study.dispatch import ridden, with_kvar
from mgdsl.power.checks.study.islands import Feeder, Island
from mgdsl.power.checks.study.points import grid_points, hardest_hours, island_points
from mgdsl.power.checks.study.real_year import Hours, RealYear
from mgdsl.power.study import names
from mgdsl.results.schema import AcFindings, AcIsland, BriefDeparture
from mgdsl.solvers.engine import Engine
from mgdsl.words import plural

MAX_HOURS = 1000  # of the dispatch, on the grid and again in a scheduled outage
HOURS_OF_OUTAGE = 7  # of each outage of each island; one for each kind of stress at least

Outage = tuple[Island, int]  # with its start, as an hour of the year from 1


class StudyFlows:
    """The power flows of one plan. It gathers them, with words for what they cover."""

    def __init__(self, engine: Engine, feeder: Feeder, unread: list[BriefDeparture]) -> None:
        self._engine, self._feeder, self._unread = engine, feeder, unread
        self._flows: list[AcIsland] = []
        self.scenarios: list[str] = []
        self.covered: list[str] = []
        self.exhaustive = True

    def findings(self) -> AcFindings:
        """Returns the findings for the document's `ac`."""
        return ac_findings(self._flows, self._unread)

    def add_dispatch(self, is_known: bool) -> None:
        """Runs the whole feeder in the hours of the dispatch, unless that is not known."""
        if is_known:
            self._add_grid_hours()
            self._add_scheduled_outage()
        else:
            self.exhaustive = False
            self.covered.append("The plan fails and gives no dispatch, so that is not covered.")

    def _add_grid_hours(self) -> None:
        feeder, keys = self._feeder, self._feeder.study.members(names.GRID_UP)
        if not keys:
            return
        island, voltage = feeder.whole(feeder.study.substation), feeder.data(names.SOURCE_VOLTAGE)
        hours, kw = self._dispatched(island, keys, names.GROSS_SHAPE)
        at = hardest_hours(island, hours.load, kw.astype(complex), 0.0, MAX_HOURS)
        dispatch = with_kvar(self._engine, island, hours.at(at), kw[:, at], voltage[()])
        points = ((keys[at[n]], point) for n, point in grid_points(dispatch, voltage[()]))
        self._add_hours(points, len(keys), "on the grid", on_grid=True)

    def _add_scheduled_outage(self) -> None:
        feeder, keys = self._feeder, self._feeder.study.members(names.GRID_DOWN)
        if not keys:
            return
        island = feeder.whole()
        hours, kw = self._dispatched(island, keys, names.CRITICAL_SHAPE)
        dispatch = with_kvar(self._engine, island, hours, kw, None)
        dispatch = replace(dispatch, left=hours.energy)
        points = ((keys[n], point) for n, point in island_points(dispatch, MAX_HOURS))
        self._add_hours(points, len(keys), "in the scheduled outage", on_grid=False)

    def add_outages(
        self, year: RealYear, islands: Mapping[Island, str], known: Iterable[Outage]
    ) -> int:
        """Runs each island in its hardest outages and the known ones, and counts the latter.

        Each island comes with the words for a formation that has it.
        """
        study = self._feeder.study
        steps = np.arange(len(study.members(names.OUTAGE_STEPS)))
        starts = np.array(study.labels(names.OUTAGE_STARTS), dtype=np.intp)
        found = [each for each in dict.fromkeys(known) if each[0] in islands and each[1] in starts]
        points, before = dict[OperatingPoint, list[int]](), len(self.scenarios)
        for island, words in islands.items():
            hours = year.of(island)
            hardest = starts[_hardest_starts(island, hours, starts[:, None] - 1 + steps)].tolist()
            for start in sorted({*hardest, *(s for each, s in found if each is island)}):
                dispatch = ridden(self._engine, island, hours.at(start - 1 + steps))
                for step, point in island_points(dispatch, HOURS_OF_OUTAGE):
                    points.setdefault(replace(point, step=step + 1), []).append(len(self.scenarios))
                self.scenarios.append(f"{words}; from hour {start:,}")
        self._solve(points, on_grid=False)
        self.exhaustive = False
        self.covered.append(
            f"It covers {_share(min(HOURS_OF_OUTAGE, len(steps)), len(steps))} "
            f"in {plural(len(self.scenarios) - before, 'outage')} of an island: "
            f"{len(found):,} found in solving, and each island's with the highest load, the most "
            "energy to supply and the most renewable output. No other outage is covered."
        )
        self.covered += [f"note: {note}" for note in year.notes]
        return len(found)

    def _add_hours(
        self, points: Iterable[tuple[Key, OperatingPoint]], total: int, where: str, on_grid: bool
    ) -> None:
        seen, before = dict[OperatingPoint, list[int]](), len(self.scenarios)
        for (day, hour), point in points:
            seen.setdefault(point, []).append(len(self.scenarios))
            self.scenarios.append(f"{where}, day {day} at {hour}:00")
        self._solve(seen, on_grid)
        count = len(self.scenarios) - before
        self.exhaustive &= count == total
        self.covered.append(f"It covers {_share(count, total)} of the dispatch {where}.")

    def _solve(self, points: Mapping[OperatingPoint, list[int]], on_grid: bool) -> None:
        self._engine.clock.check()
        feeder = self._feeder
        self._flows += solved_points(feeder.study, points, feeder.band(on_grid), self._unread)

    def _dispatched(self, island: Island, keys: list[Key], shape: str) -> tuple[Hours, Floats]:
        """Returns hours of the dispatch, with the energy left after each, and the plants' kW."""
        feeder, data = self._feeder, self._feeder.data

        def row(name: str, *index: Label) -> Floats:
            return np.array([data(name)[(*index, *key)] for key in keys])

        shapes = {meter: row(shape, meter) for meter in feeder.study.labels(names.METERS)}
        sizes = feeder.loads if shape == names.GROSS_SHAPE else feeder.critical
        load = np.array([sizes[bus] * shapes[feeder.meters[bus]] for bus in island.buses])
        kw, available, left = np.zeros((3, len(island.plants), len(keys)))
        for n, each in enumerate(island.plants):
            der, kw[n], available[n] = each.site[:1], row(names.OUTPUT, *each.site), each.kw
            left[n] = np.inf
            if each.kind == names.STORAGE:
                kw[n] -= row(names.CHARGE, *each.site)
                left[n] = each.deliverable(row(names.STORED, *each.site))
            elif each.kind == names.RENEWABLES:
                available[n] *= data(names.LEVELIZED)[der] * row(names.PROFILE, *der)
        return Hours(load, available, left), kw


def _share(count: int, total: int) -> str:
    hours = plural(total, "hour")
    return f"all {hours}" if count == total else f"the {count:,} hardest of the {hours}"


def _hardest_starts(island: Island, year: Hours, windows: np.ndarray) -> list[int]:
    """Returns the windows with the highest load, the most energy to supply, and the most sun."""
    windows = windows % year.load.shape[1]
    load = np.abs(year.load).sum(axis=0)[windows]
    sun = year.available[island.are(names.RENEWABLES)].sum(axis=0)[windows]
    held = year.energy[island.are(names.STORAGE)].sum(axis=0)[windows[:, 0]]
    energy = np.maximum(year.load.real.sum(axis=0)[windows] - sun, 0.0).sum(axis=1) - held
    peaks = load.max(axis=1), energy, sun.max(axis=1)
    return [int(np.lexsort((energy, each))[-1]) for each in peaks]
