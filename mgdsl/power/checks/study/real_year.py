"""The year through which a study's outages are run: its loads, its weather and its charge."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mgdsl.labels import Label
from mgdsl.milp.problem import Floats, Indices
from mgdsl.power.checks.power_flow import Complexes
from mgdsl.power.checks.required_names import tables_of
from mgdsl.power.checks.study.islands import Feeder, Island, Plant
from mgdsl.power.checks.year import Origin
from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.power.variant import quoted

DAY = 24  # hours


@dataclass(frozen=True)
class Hours:
    """What one island faces in some hours. Each array has a column for each hour."""

    load: Complexes  # the kW and kvar of each bus
    available: Floats  # the kW that each plant's size and the weather allow
    energy: Floats  # the kWh that each plant can deliver in an outage that begins in that hour

    def at(self, hours: Indices) -> "Hours":
        """Returns some of the hours, counted from 0. They begin again at their end."""
        at = hours % self.load.shape[1]
        return Hours(self.load[:, at], self.available[:, at], self.energy[:, at])

    def with_load(self, factor: float) -> "Hours":
        """Returns these hours with every load multiplied by a factor."""
        return replace(self, load=factor * self.load)


@dataclass(frozen=True)
class Readings(Origin):
    """A year of hours as it was measured: net of existing plants, and with no degradation."""

    loads: Mapping[Label, Floats]  # by meter, as multiples of `load_p`
    weather: Mapping[Label, Floats]  # by renewable, as the output of a kW
    length: int
    days: list[Label | None]  # the day of the dispatch for each of its days, where that is known


def own_year(study: Study) -> Readings | None:
    """Returns the study's own real year, or None if it has only typical days."""
    data, days = tables_of(study), study.labels(names.DAYS)
    steps: list[tuple[Label, ...]] = list(study.members(names.YEAR_HOURS))
    load, profile = names.YEAR_LOAD, names.YEAR_PROFILE
    known = study.labelled(names.DAY_OF)
    if not steps:
        if not study.scalar(names.DAYS_FOLLOW):
            return None
        steps = [(day, hour) for day in days for hour in range(DAY)]
        load, profile = names.LOAD_SHAPE, names.PROFILE
        known = {(number,): day for number, day in enumerate(days, 1)}

    def series(name: str, labels: list[Label]) -> dict[Label, Floats]:
        return {each: np.array([data(name)[each, *step] for step in steps]) for each in labels}

    loads = series(load, critical_meters(study))
    weather = series(profile, study.labels(names.RENEWABLES))
    columns = {str(m): load for m in loads} | {str(k): profile for k in weather}
    by_label: dict[object, Label] = {day: day for day in days}
    stand_ins = [by_label.get(known.get((n + 1,))) for n in range(-(-len(steps) // DAY))]
    return Readings("the study's own year", columns, [], loads, weather, len(steps), stand_ins)


def critical_meters(study: Study) -> list[Label]:
    """Returns the meters that have critical load."""
    share = study.table(names.CRITICAL_SHARE)
    used = {meter for bus, meter in study.labelled(names.METER).items() if share.get(bus, 0) > 0}
    return [meter for meter in study.labels(names.METERS) if meter in used]


class RealYear:
    """The true load and the degraded weather of some readings, for one plan.

    A battery starts full if the variable that would give its charge is among the `unknown`.
    """

    def __init__(self, feeder: Feeder, readings: Readings, unknown: Collection[str] = ()) -> None:
        self._unknown = unknown
        self.feeder, self.readings, study = feeder, readings, feeder.study
        self._loads: dict[Label, Floats] = dict(readings.loads)
        for meter, der in study.members(names.NET_OF):
            if meter in self._loads:
                behind = feeder.data(names.HIDDEN)[meter, der] * readings.weather[der]
                self._loads[meter] = self._loads[meter] + behind
        age, lost = len(study.members(names.YEARS)) - 1, feeder.data(names.DEGRADATION)
        self._weather = {k: (1 - lost[k,]) ** age * each for k, each in readings.weather.items()}
        self._energy = {each.site: self._starting_energy(each) for each in feeder.plants}

    def of(self, island: Island) -> Hours:
        """Returns every hour of the year for one island."""
        ones, meters = np.ones(self.readings.length), self.feeder.meters
        shapes = np.array([self._loads.get(meters[bus], ones) for bus in island.buses])
        available = [each.kw * self._weather.get(each.site[0], ones) for each in island.plants]
        energy = [self._energy[each.site] for each in island.plants]
        return Hours(
            island.critical[:, None] * shapes,
            np.reshape(available, (-1, len(ones))),
            np.reshape(energy, (-1, len(ones))),
        )

    @property
    def notes(self) -> list[str]:
        """What is assumed of the charge with which the batteries start."""
        given = {self._charge_from(e) for e in self.feeder.plants if e.kind == names.STORAGE}
        notes = []
        if unknown := sorted(given.intersection(self._unknown)):
            notes.append(f"the plan fails and gives no {quoted(unknown)}, so batteries start full")
        if names.STORED in given.difference(unknown):
            least = "the least that the dispatch holds at that time of day"
            left = least if None in self.readings.days else "what the dispatch left"
            notes.append(f"a battery that keeps no reserve for outages starts with {left}")
        return notes

    def _charge_from(self, battery: Plant) -> str:
        """Returns the variable that gives a battery's charge as an outage begins."""
        study = self.feeder.study
        is_reserved = study.has_outage and battery.site[0] not in study.labels(names.UNRESERVED)
        return names.RESERVE if is_reserved else names.STORED

    def _starting_energy(self, plant: Plant) -> Floats:
        data, length = self.feeder.data, self.readings.length
        if plant.kind != names.STORAGE or self._charge_from(plant) in self._unknown:
            return np.full(length, plant.energy)
        if self._charge_from(plant) == names.RESERVE:
            return plant.deliverable(np.full(length, data(names.RESERVE)[plant.site]))
        held: dict[Label | None, Floats] = {
            day: np.array([data(names.HELD)[*plant.site, day, hour] for hour in range(DAY)])
            for day in self.feeder.study.labels(names.DAYS)
        }
        held[None] = np.min(list(held.values()), axis=0)
        days = np.concatenate([held[day] for day in self.readings.days])
        return plant.deliverable(days[:length])
