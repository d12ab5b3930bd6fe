"""Lists the library's optimistic assumptions that apply to one result, as notes for the report.

Each note is derived from the data in the document, so it disappears when new data removes its
cause. A note is also left out if the model departs from the equations that it describes. The first
note then lists the topics that were left out.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mgdsl.labels import Label
from mgdsl.power import library as lib
from mgdsl.power.island_balance import balances, beyond_supply
from mgdsl.power.microgrid import IDLE, Microgrid
from mgdsl.power.source_capacity import live_substation
from mgdsl.power.variant import Role, quoted
from mgdsl.results.schema import ScenarioEntry
from mgdsl.words import plural

_YEAR = 8760  # hours
_OUTPUT = (lib.P_DER, lib.STEP_P_DER, lib.STEP_STORED)
_DISPATCH = (lib.OUTPUT, lib.CHARGE, lib.STORED, lib.BOUGHT, lib.SOLD, lib.SHED)


@dataclass(frozen=True)
class Assumption:
    """One note: a sentence that states the assumption, and some words that explain it."""

    title: str
    words: str


def assumptions_of(grid: Microgrid) -> list[Assumption]:
    """Returns the notes that apply to a result. There are none if it has no plan."""
    if not grid.has_plan:
        return []
    notes = _Notes(grid)
    found = [*notes.of_islands(), *notes.of_dispatch(), *notes.of_risk()]
    return [*_departure(grid, notes.left_out), *found]


def other_than_a_year(grid: Microgrid) -> Assumption | None:
    """Returns a note if the typical days do not add up to a year.

    That happens if the weights are given as shares, or if the time step is wrong. The objective
    then compares the operating cost of part of a year with the investment cost of a full one.
    """
    days, step = sum(grid.table(lib.WEIGHT, 1).values()), grid.table(lib.STEP, 0).get((), 0)
    steps = len(grid.members(lib.HOURS))
    hours = days * steps * step
    if not hours or grid.unit(lib.STEP) != "h" or math.isclose(hours, _YEAR, rel_tol=0.01):
        return None
    words = (
        f"The weights add up to {days:,.6g}, and a day has {plural(steps, 'step')} of {step:g} h."
    )
    if grid.variant.touching(
        lib.OPERATION, lib.INVESTMENT, lib.UNIT_COST, lib.ANNUITY, lib.ANNUAL_COST
    ):
        title = f"The typical days stand for {hours:,.6g} h, not for a year of {_YEAR:,} h."
        return Assumption(title, f"{words} Check that the model's own costs allow for that.")
    title = f"Operation is costed for {hours:,.6g} h, but investment for a year of {_YEAR:,} h."
    return Assumption(title, words)


def _departure(grid: Microgrid, left_out: list[str]) -> Iterator[Assumption]:
    """Yields the opening note, if the model's departures limit what the other notes can say."""
    variant, sentences = grid.variant, []
    if not variant.recorded:
        title = "This result does not record whether its model changes the library."
        sentences.append("The notes below hold only if it does not. Run the model again to know.")
    else:
        title = "This model departs from the library."
    if variant.uncertain:
        sentences.append(
            f"The model has uncertain variables of its own ({quoted(variant.uncertain)}), about "
            "which the notes below claim nothing."
        )
    if left_out:
        sentences.append(
            "The usual notes on the following are left out, because they may not hold here: "
            f"{'; '.join(dict.fromkeys(left_out))}."
        )
    if sentences:
        yield Assumption(title, " ".join(sentences))


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


class _Notes:
    """Writes the notes, and collects in `left_out` the topics that a departure puts in doubt."""

    def __init__(self, grid: Microgrid) -> None:
        self._grid, self._variant = grid, grid.variant
        self.left_out: list[str] = []

    def _holds(self, topic: str, *names: str, der: Label | None = None) -> bool:
        """Whether the equations on `names` are the library's. If not, `topic` is left out."""
        changed = self._variant.may_change(*names, der=der)
        self.left_out += [topic] * changed
        return not changed

    def _installed(self, kind: str) -> list[Label]:
        """Returns the DERs of the set `kind` that have at least one unit."""
        return [key[0] for key in self._grid.members(kind) if self._grid.built.get(key[0])]

    def _unchanged(self, ders: Iterable[Label], topic: str) -> list[Label]:
        """Returns the DERs whose output in an island follows the library's equations."""
        return [der for der in ders if self._holds(f"{topic} of {der}", *_OUTPUT, der=der)]

    def of_islands(self) -> Iterator[Assumption]:
        """Yields the notes on islanded operation."""
        grid = self._grid
        if (
            not grid.document["methods"]
            or not {lib.CRITICAL, lib.V_MIN} <= grid.document["data"].keys()
        ):
            return
        duration = grid.table(lib.OUTAGE_DURATION, 0).get((), 0) if grid.has_outage else 0
        yield from self._outage(duration) if duration > 0 else [*self._weather(), *self._instant()]
        yield from [*self._shedding_and_substation(), *self._grid_forming(), *self._power_flow()]

    def _weather(self) -> Iterator[Assumption]:
        grid, credit = self._grid, self._grid.table(lib.CREDIT, 1)
        credited = [der for der in self._installed(lib.RENEWABLES) if credit.get((der,))]
        ders = self._unchanged(credited, "the weather")
        if not ders:
            return
        counted = _listed(f"{der} at {100 * credit[der,]:.4g} %" for der in ders)
        words = f"An island counts on {counted} of rated power, also at night and in calm air."
        met = [each for each in grid.document["scenarios"] if each.get("feasible")]
        gaps = [max(self._gaps_without_weather(each), default=0.0) for each in met]
        short = [gap for gap in gaps if gap > IDLE]
        if short and ders == credited and not beyond_supply(grid, met):
            words += (
                f" With none of it, an island lacks up to {max(short):,.6g} kW, in {len(short)} of "
                f"the {len(met)} scenarios found and met."
            )
        remedy = " A lower credit, or the outage model, plans for that."
        yield Assumption("Renewables are counted on in any weather.", words + remedy)

    def _gaps_without_weather(self, scenario: ScenarioEntry) -> Iterator[float]:
        """Yields the kW that each island would lack if its renewables gave nothing."""
        for each in balances(self._grid, scenario):
            load = each.island.need_p if each.drawn_p is None else each.drawn_p
            yield load - (each.supply_p - each.weather_p)

    def _instant(self) -> Iterator[Assumption]:
        if self._variant.having(Role.ISLANDS, Role.BLOCK):
            self.left_out.append("how long the islands last")
            return
        words = "The test does not say how long the islands last."
        if batteries := self._unchanged(self._installed(lib.STORAGE), "the charge"):
            words += f" Storage ({_listed(batteries)}) never runs empty."
        if generators := self._unchanged(self._installed(lib.GENERATORS), "the fuel"):
            words += f" Generators ({_listed(generators)}) never run out of fuel."
        yield Assumption("An island is tested for one instant.", words)

    def _outage(self, duration: float) -> Iterator[Assumption]:
        grid, sentences = self._grid, []
        if not self._holds("the outage", lib.STEP_P_BALANCE, lib.OUTAGE_DURATION):
            return
        renewables = self._installed(lib.RENEWABLES)
        typical = self._holds("the weather", lib.AVAILABLE, lib.PROFILE, lib.BEGINS)
        if typical and self._unchanged(renewables, "the weather") == renewables:
            sentences.append("Its weather is that of a typical day, not of the worst day.")
        charge, fuel, power = (
            grid.table(n, 1) for n in (lib.OUTAGE_CHARGE, lib.FUEL_LIMIT, lib.POWER)
        )
        free = [
            der
            for der in self._installed(lib.STORAGE)
            if (der,) not in grid.members(lib.KEPT_CHARGED)
        ]
        for der in self._unchanged(free, "the charge"):
            if (share := charge.get((der,))) and self._holds(f"the charge of {der}", lib.STORED):
                sentences.append(
                    f"{der} starts it {100 * share:.4g} % full, whatever the day's dispatch left."
                )
        for der in self._unchanged(self._installed(lib.GENERATORS), "the fuel"):
            if fuel.get((der,), 0) >= power.get((der,), 0) * duration:
                sentences.append(f"{der} has fuel for all of it.")
        yield Assumption(f"An outage lasts no more than {duration:g} h.", " ".join(sentences))

    def _shedding_and_substation(self) -> Iterator[Assumption]:
        grid = self._grid
        shed = [
            sum(
                max(b.island.need_p - b.drawn_p, 0)
                for b in balances(grid, each)
                if b.drawn_p is not None
            )
            for each in grid.document["scenarios"]
        ]
        if (most := max(shed, default=0)) > 1e-3 and self._variant.having(Role.DRAW):
            yield Assumption(
                "A scenario counts as met though the islands supply less than the critical load.",
                f"In the scenarios found they supply up to {most:,.6g} kW less. The model's own "
                "equations say whether that load is shed or served in another way.",
            )
        elif most > 1e-3:
            words = f"The scenarios found leave up to {most:,.6g} kW of it unserved."
            yield Assumption("A scenario counts as met though critical load is shed.", words)
        supply = live_substation(grid)[1]
        if supply and self._holds("the substation", *lib.GRID_VARIABLES):
            words = f"Its island can draw {supply:,.6g} kW and as many kvar in every scenario."
            yield Assumption("The substation never fails.", words)

    def _grid_forming(self) -> Iterator[Assumption]:
        grid, variant = self._grid, self._variant
        words = "The library does not model protection, inrush or the transient of islanding"
        certain = variant.recorded and not variant.uncertain
        self.left_out += ["the failure of a DER"] * (not certain)
        reliable = certain and self._holds("the failure of a DER", *lib.SOURCE_VARIABLES)
        words += ", and no DER fails." if reliable else "."
        if lib.GRID_FORMING not in grid.document["data"]:
            words += " It does not require an island to hold a unit that can form its grid."
        partial = grid.table(lib.LOAD_P, 1) != grid.table(lib.NEED_P, 1)
        loads = (lib.NEED_P, lib.P_DRAW, lib.P_BALANCE)
        if partial and self._holds("the load that is not critical", *loads):
            words += " All load that is not critical is taken to be switched off."
        yield Assumption("Islands form without trouble.", words)

    def _power_flow(self) -> Iterator[Assumption]:
        if not self._holds("the power flow", *lib.NETWORK_VARIABLES):
            return
        check = (
            "The AC check on this page" if self._grid.document.get("ac") else "mgdsl verify --ac"
        )
        yield Assumption(
            "Power flow is linear and has no losses.",
            "Active and reactive flow may each reach a line's rating, so the line may carry up to "
            f"1.41 times it. An island's voltage level is free within the band. {check} tests the "
            "plan by AC power flow.",
        )
        yield Assumption(
            "The feeder is a balanced equivalent.",
            "Its phases are not modelled separately, so one phase may be overloaded although the "
            "total is within the rating.",
        )

    def of_dispatch(self) -> Iterator[Assumption]:
        """Yields the notes on normal operation in the typical days."""
        grid, weight = self._grid, self._grid.table(lib.WEIGHT, 1)
        if not (weight and grid.table(lib.OUTPUT, 3)):
            return
        if period := other_than_a_year(grid):
            yield period
        words = ""
        if self._variant.touching(*_DISPATCH) or self._variant.having(Role.BLOCK):
            self.left_out.append("the dispatch")
        else:
            words = "Dispatch knows each day in advance, and the library leaves the network out of "
            words += "it: no losses, ratings or voltages."
        if max(weight.values()) > 1:
            days = f"{len(weight)} typical {'day stands' if len(weight) == 1 else 'days stand'}"
            words = f"Means hide peaks of load and spells without wind or sun. {words}".strip()
            yield Assumption(f"{days} for {sum(weight.values()):.5g} days.", words)
        elif words:
            yield Assumption("Operation is ideal.", words)

    def of_risk(self) -> Iterator[Assumption]:
        """Yields the notes on probabilities, and on the years to come."""
        grid = self._grid
        if measures := [each["name"] for each in grid.document.get("distributions", [])]:
            yield Assumption(
                f"The plan is judged by a mean: {quoted(dict.fromkeys(measures))}.",
                "A single scenario can be far worse than that mean. The mean holds only if what "
                "the model states about the probabilities is true.",
            )
        if grid.years and self._holds("the growth of the load", lib.LOAD_FACTOR, lib.P_DRAW):
            yield Assumption(
                "The growth of the load is known in advance.",
                f"The load of {grid.year} is {100 * grid.level:.4g} % of the loads in the model's "
                f"data. The plan is not tested for any year after {grid.year}.",
            )
