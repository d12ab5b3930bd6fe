"""Turns a planner's readings into the meters and the weather of a study."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from mgdsl.data.days.roles import Roles
from mgdsl.data.days.series import Origin, Series
from mgdsl.data.feeders.model import Network
from mgdsl.data.feeders.plants import PV, Plant
from mgdsl.data.headers import parse_header
from mgdsl.diagnostics import Diagnostic, error
from mgdsl.labels import Label
from mgdsl.units import ONE
from mgdsl.words import plural

MAIN = "load"  # the meter of the buses that have none of their own
_DIGITS = 6
_LARGEST_SHAPE = 2  # a column without a unit that rises above this is no multiple of a load
_LARGEST_PROFILE = 1.25  # of a rating, which a cold and bright hour may exceed
_LOW_PROFILE = 0.4
_LIKELY = (0.25, 2)  # a meter's peak over the load that the feeder gives its buses


@dataclass(frozen=True)
class Meter:
    """The load of some buses, which share its shape."""

    name: str
    buses: list[Label]
    kw: float  # the sum of their loads in the feeder
    shape: np.ndarray  # as measured, in multiples of `kw`, by date and hour
    net_of: tuple[str, ...] = ()  # the kinds of existing plant whose output it has subtracted


class Metering:
    """The meters and the profiles of a feeder, with the existing plants and what was assumed."""

    def __init__(self, series: Series, roles: Roles, network: Network) -> None:
        self._series, self._network = series, network
        self.notes = list(roles.notes)
        self.plants = list(network.plants)
        self.profiles = {kind: self._profile(kind, at) for kind, at in roles.plants.items()}
        self._pv_rating = series.origins[roles.plants[PV]].rating if PV in roles.plants else None
        own = [self._meter(name, [bus], roles.bus_loads[bus]) for bus, name in _named(roles)]
        rest = [bus for bus in network.buses if bus not in roles.bus_loads]
        self.meters = [self._netted(each) for each in (*self._main(rest, roles.load, own), *own)]

    def gross(self, meter: Meter) -> np.ndarray:
        """Returns the true load of a meter's buses, as a multiple of their load in the feeder."""
        hidden = (self.existing(meter, k) / meter.kw * self.profiles[k] for k in meter.net_of)
        return meter.shape + sum(hidden)

    def existing(self, meter: Meter, kind: str) -> float:
        """Returns the kW of one kind of plant that stands at a meter's buses."""
        return sum(each.kw for each in self.plants if each.kind == kind and each.bus in meter.buses)

    def series(self) -> Series:
        """Returns the shapes and the profiles as a series, whose peaks are those of the feeder."""
        columns = {meter.name: meter.shape for meter in self.meters} | self.profiles
        hourly = np.dstack(list(columns.values()))
        peaks = self.total().max(axis=1)
        return replace(
            self._series,
            columns=list(columns),
            origins=[Origin(None)] * len(columns),
            hourly=hourly,
            highest=np.tile(peaks[:, None], len(columns)),
            mean=hourly.mean(axis=(0, 1)),
        )

    def total(self) -> np.ndarray:
        """Returns the true load of the whole feeder in kW, by date and hour."""
        return np.sum([meter.kw * self.gross(meter) for meter in self.meters], axis=0)

    def _profile(self, kind: str, at: int) -> np.ndarray:
        header = self._series.columns[at]
        unit = parse_header(header).unit or ONE
        values = self._series.hourly[..., at] * unit.scale
        if not unit.dimensionless or not 0 < values.max() <= _LARGEST_PROFILE:
            message = f"`{header}` is no share of a plant's rated power: it peaks at "
            hint = f'give that power, as in --rating "{header}=250kW", or leave the column out'
            raise error(f"{message}{self._series.hourly[..., at].max():g}", None, hint)
        self._note(
            f"`{header}` is taken as the output of each kW of {'PV' if kind == PV else kind}"
        )
        if values.max() < _LOW_PROFILE:
            message = f"`{header}` never exceeds {values.max():.3g} of the rated power"
            self._warn(message, "if it is a power, give --unit and --rating")
        if negative := int((values < 0).sum()):
            self._note(f"{plural(negative, 'negative hour')} of `{header}` are set to 0")
        return np.maximum(values, 0).round(_DIGITS)

    def _main(self, buses: list[Label], at: int | None, own: list[Meter]) -> list[Meter]:
        """Returns the meter of the buses that have no column, if any of them has a load."""
        network = self._network
        if own and not any(network.load_p[b].value or network.load_q[b].value for b in buses):
            if at is not None:
                self._note(f"left out: `{self._series.columns[at]}`, as each load has its column")
            own[0].buses.extend(buses)
            return []
        if at is None:
            total = np.maximum(np.sum([each.kw * each.shape for each in own], axis=0), 0)
            self._warn("the buses without a column are ASSUMED to follow the sum of those with one")
            return [Meter(MAIN, buses, self._load(buses), (total / total.max()).round(_DIGITS))]
        if not own or not in_kw(self._series, at)[1]:
            return [self._meter(MAIN, buses, at)]
        header, kw = self._series.columns[at], self._load(buses)
        whole = self._meter(MAIN, list(network.buses), at)
        rest = whole.kw * whole.shape - np.sum([each.kw * each.shape for each in own], axis=0)
        if kw <= 0 or rest.min() < -1e-3 * whole.kw:
            message = f"`{header}` is not the load of the whole feeder, as other columns exceed it"
            hint = f'if it is the shape of the other buses, add --per-unit "{header}"'
            raise error(message, None, hint)
        self._note(f"the other buses get `{header}` less the buses that have their own column")
        return [Meter(MAIN, buses, kw, (np.maximum(rest, 0) / kw).round(_DIGITS))]

    def _meter(self, name: str, buses: list[Label], at: int) -> Meter:
        header, kw = self._series.columns[at], self._load(buses)
        values, is_kw = in_kw(self._series, at)
        whose = "the feeder" if buses[1:] else f"bus {buses[0]}"
        whose = whose if self._network.files else "the site"
        if kw <= 0:
            hint = "give it its peak load in the feeder's file"
            raise error(f"`{header}` is the load of {whose}, which has none", None, hint)
        if not is_kw:
            self._note(f"`{header}` is taken as a multiple of the load of {whose}")
            return Meter(name, buses, kw, values.round(_DIGITS))
        ratio = values.max() / kw
        said = f"`{header}` is taken as the load of {whose}, with a peak of {values.max():,.6g} kW"
        said += f", which is {ratio:.3g} times that in its file" * bool(self._network.files)
        is_likely, has_unit = _LIKELY[0] <= ratio <= _LIKELY[1], parse_header(header).unit
        hint = f'to keep the loads of the file and take only its shape, add --per-unit "{header}"'
        if not has_unit:
            hint = f'state its unit, as in --unit "{header}=kW"' + f"; {hint}" * (not is_likely)
        if not has_unit and not is_likely:
            message = f"`{header}` has no unit, and peaks at {values.max():,.6g} where {whose} has"
            raise error(f"{message} {kw:,.6g} kW", None, hint)
        self._note(said) if has_unit and is_likely else self._warn(said, hint)
        return Meter(name, buses, kw, (values / kw).round(_DIGITS))

    def _netted(self, meter: Meter) -> Meter:
        """Takes a meter that runs backwards to be net of the plants at its buses."""
        if not (hours := int((meter.shape < 0).sum())):
            return meter
        said = f"the meter `{meter.name}` is negative in {plural(hours, 'hour')}"
        if not self.profiles:
            hint = "add the output of that PV in the same hours, as a column `pv`"
            raise error(f"{said}, so it seems to be net of existing PV", None, hint)
        kinds = tuple(kind for kind in self.profiles if self.existing(meter, kind))
        if not kinds and PV in self.profiles:
            bus = max(meter.buses, key=lambda bus: self._network.load_p[bus].value)
            self.plants.append(Plant(bus, PV, self._pv_rating or self._likely_pv(meter)))
            basis = "the rating of its profile" if self._pv_rating else "a guess from its readings"
            self._warn(
                f"{said}, so it is taken to be net of existing PV, ASSUMED to be "
                f"{self.plants[-1].kw:,.6g} kW at bus {bus}, which is {basis}",
                "put the true size in data/existing.csv",
            )
            kinds = (PV,)
        else:
            self._note(f"{said}, so it is taken to be net of the existing {' and '.join(kinds)}")
        netted = replace(meter, net_of=kinds)
        if (gross := self.gross(netted)).min() < 0:
            day, hour = np.unravel_index(gross.argmin(), gross.shape)
            raise error(
                f"{said}, and existing plants leave it at {meter.kw * gross.min():,.4g} kW "
                f"on {self._series.dates[day]} at {hour}:00",
                None,
                "a net meter needs the size of those plants, and their output in the same hours",
            )
        return netted

    def _likely_pv(self, meter: Meter) -> float:
        """Returns the kW that would raise the meter's lowest hour to its lowest in the dark."""
        kw, sun = meter.kw * meter.shape.ravel(), self.profiles[PV].ravel()
        floor = max(min(kw[sun == 0], default=0), 0)
        guess = (floor - kw.min()) / max(sun[kw.argmin()], sun.max() / 2)
        needed = max(-kw[sun > 0] / sun[sun > 0])
        # A far larger need shows a profile from other days, which the caller refuses.
        return math.ceil(10 * min(max(guess, 1.01 * needed), 2 * guess) - 0.01) / 10

    def _load(self, buses: list[Label]) -> float:
        return sum(self._network.load_p[bus].value for bus in buses)

    def _note(self, message: str) -> None:
        self.notes.append(Diagnostic(message, severity="note"))

    def _warn(self, message: str, hint: str | None = None) -> None:
        self.notes.append(Diagnostic(message, None, hint, (), "warning"))


def in_kw(series: Series, at: int) -> tuple[np.ndarray, bool]:
    """Returns a load by date and hour, and whether that is in kW rather than a shape."""
    header = series.columns[at]
    unit = parse_header(header).unit
    values = series.hourly[..., at] * (unit or ONE).scale  # whose base unit of power is the kW
    if values.max() <= 0:
        hint = "a load counts as positive, and what is exported as negative"
        raise error(f"the load `{header}` is never above 0", None, hint)
    return values, not unit.dimensionless if unit else bool(values.max() > _LARGEST_SHAPE)


def _named(roles: Roles) -> list[tuple[Label, str]]:
    """Returns each metered bus with a name for its column, in which no reader would see a unit."""
    names = [(bus, f"{MAIN}_at_{bus}") for bus in roles.bus_loads]
    is_plain = all(re.fullmatch(r"\w+", n, re.A) and not parse_header(n).unit for _, n in names)
    return names if is_plain else [(bus, f"{MAIN}_{n}") for n, (bus, _) in enumerate(names, 1)]
