"""A tariff as the tables that a model's `read_tariff` reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mgdsl.data.headers import matching
from mgdsl.data.tables import Table, computed_table
from mgdsl.diagnostics import Diagnostic, Span, error

Hour = tuple[int, int, int]  # a month from 1, a weekday from 1 for Monday, and an hour from 0

_HOUR = ("month", "weekday", "hour")
# The key columns of each column of values, and its unit. A model's parameter has the same name.
_VALUES = {
    "energy_price": (_HOUR, "$/kWh"),
    "export_price": (_HOUR, "$/kWh"),
    "demand_charge": (("month",), "$/kW"),
    "fixed_charge": (("month",), "$"),
    "period_charge": (("period",), "$/kW"),
}


@dataclass(frozen=True)
class Tariff:
    """The prices of one rate, in $/kWh, $/kW and $."""

    name: str
    energy_price: Mapping[Hour, float]
    export_price: Mapping[Hour, float] | None  # None if the rate states no such price
    demand_charge: Mapping[int, float]  # by month
    fixed_charge: Mapping[int, float]  # by month
    period_charge: Mapping[int, float]  # of the demand periods that have one, counted from 1
    period_at: Mapping[Hour, int]  # for the hours that are in one of those periods
    notes: tuple[Diagnostic, ...] = ()

    def table(self, columns: Sequence[str], path: Path, span: Span) -> Table:
        """Returns the distinct rows of these columns, for the call at `span`."""
        fitting = [each for each in self._tables() if all(matching(n, each[0]) for n in columns)]
        if not fitting:
            listed = "; ".join(f"`{name}` by {', '.join(by)}" for name, (by, _) in _VALUES.items())
            message = f"a tariff has no table with the columns {_quoted(columns)}"
            raise error(message, span, f"it has {listed}")
        headers, rows = fitting[0]
        positions = list(dict.fromkeys(matching(name, headers)[0] for name in columns))
        chosen = list(dict.fromkeys(tuple(row[at] for at in positions) for row in rows))
        name = headers[positions[-1]].split()[0]
        if name == "export_price" and self.export_price is None:
            hint = "assign the price yourself, or leave it at its default"
            raise error(f"{path.name} states no price for exports", span, hint)
        if name in _VALUES and len({row[:-1] for row in chosen}) < len(chosen):
            message = f"`{name}` has several values for one key here"
            raise error(message, span, f"read it by {_quoted(_VALUES[name][0])}")
        return computed_table(path, path.name, [headers[at] for at in positions], chosen, span)

    def _tables(self) -> list[tuple[list[str], list[tuple[float, ...]]]]:
        tables = []
        for name, (keys, unit) in _VALUES.items():
            values = getattr(self, name) or {}
            rows = [(*(key if keys == _HOUR else (key,)), value) for key, value in values.items()]
            tables.append(([*keys, f"{name} ({unit})"], rows))
        periods: list[tuple[float, ...]] = sorted((p, *at) for at, p in self.period_at.items())
        return [*tables, (["period", *_HOUR], periods)]


def tariff_assignments(file: str, tariff: Tariff) -> list[str]:
    """Returns the lines of a model that give `billing` the tariff in `file`.

    Only the parts that the rate has are assigned, so the model may set the others.
    """
    if '"' in file or not file.isprintable():
        raise error(f"a model cannot name the file {file!r}", None, "rename it")
    reads = {name: (*keys, name) for name, (keys, _) in _VALUES.items()}
    reads |= {"demand_periods": ("period",), "period_hours": ("period", *_HOUR)}
    names = ["energy_price", *(["export_price"] if tariff.export_price is not None else [])]
    names += [n for n in ("demand_charge", "fixed_charge") if any(getattr(tariff, n).values())]
    names += ["demand_periods", "period_charge", "period_hours"] if tariff.period_charge else []
    return [f"{name} = read_tariff({_quoted((file, *reads[name]))})" for name in names]


def _quoted(words: Sequence[str]) -> str:
    return ", ".join(f'"{word}"' for word in words)
