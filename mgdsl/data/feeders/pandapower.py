"""Reads pandapower's JSON files. Buses are labelled by their index."""

import json
import logging
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mgdsl.data.extras import require
from mgdsl.data.feeders.model import Branch, Bus, Feeder
from mgdsl.data.feeders.transformers import add_star
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.text import read_text

_FRAME_OPTIONS = ("orient", "dtype", "is_multiindex", "is_multicolumn")
_UNLIMITED_KA = 100  # converted cases write 99999 for "no rating"
# The tables that a network cannot hold: what to call an element, its size's column, and a unit.
_LEFT_OUT = {
    "sgen": ("static generator", "p_mw", "kW"),
    "asymmetric_sgen": ("unbalanced static generator", None, ""),
    "gen": ("generator", "p_mw", "kW"),
    "storage": ("storage unit", None, ""),
    "shunt": ("shunt capacitor", None, ""),
    "motor": ("motor", "pn_mech_mw", "kW"),
    "ward": ("ward equivalent", "ps_mw", "kW"),
    "xward": ("extended ward equivalent", "ps_mw", "kW"),
    "dcline": ("DC line", None, ""),
    "tcsc": ("series compensator", None, ""),
    "svc": ("static var compensator", None, ""),
    "ssc": ("static synchronous compensator", None, ""),
    "vsc": ("converter", None, ""),
}


def read(path: Path, span: Span) -> Feeder:
    """Returns the feeder of a pandapower file. `span` is the place that names the file."""
    require("pandapower", "pandapower", "reading a pandapower file", span)
    text = read_text(path, span)
    try:
        return _Reader(_load(text, str(path)), text, path).read()
    except (ModelError, MemoryError):
        raise
    except Exception as failure:  # a damaged file fails in many ways, most of them in pandas
        message = f"this is no readable pandapower network ({type(failure).__name__}: {failure})"
        raise error(message[:300], Span(str(path))) from None


def _load(text: str, file: str) -> Any:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as failure:
        raise error(
            f"this is not JSON: {failure.msg}", Span(file, failure.lineno, failure.colno)
        ) from None
    if not isinstance(document, dict) or not ("bus" in document or "_object" in document):
        raise error("this is no pandapower network", Span(file), "write one with to_json")
    tables = document.get("_object", document)
    tables = json.loads(tables) if isinstance(tables, str) else tables
    named = {name: _table(value) for name, value in tables.items() if not name.startswith("_")}
    safe = {name: value for name, value in named.items() if value is not None}
    net = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": safe}

    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            import pandapower

            return pandapower.from_json_string(json.dumps(net), convert=True)
    finally:
        logging.disable(disabled)


def _table(value: Any) -> Any:
    """Keeps only plain data, because pandapower imports and calls whatever else a file names."""
    if not (isinstance(value, dict) and value.get("_class") == "DataFrame"):
        return _data(value)
    content = json.loads(value["_object"])
    if "object" in content.get("columns", ()):  # controllers and characteristics
        return None
    options = {key: _data(value[key]) for key in _FRAME_OPTIONS if key in value}
    frame = {"_module": "pandas.core.frame", "_class": "DataFrame"}
    return frame | options | {"_object": json.dumps(_data(content))}


def _data(value: Any) -> Any:
    if isinstance(value, list):
        return [_data(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "_module" in value:
        return value["_object"] if isinstance(value.get("_object"), int | float) else None
    return {key: _data(item) for key, item in value.items()}


class _Row:
    """One element of a pandapower table. Looking up a missing number raises `ModelError`."""

    def __init__(self, table: str, index: int, fields: dict[str, Any], span: Span) -> None:
        self.table, self.index, self.fields, self.span = table, int(index), fields, span

    def __getitem__(self, column: str) -> float:
        if (value := self.get(column)) is None:
            raise error(f"{self.table} {self.index} has no number for `{column}`", self.span)
        return value

    def get(self, column: str) -> float | None:
        """Returns the finite number in a column, or None if there is none."""
        value = self.fields.get(column)
        return float(value) if isinstance(value, int | float) and math.isfinite(value) else None

    @property
    def in_service(self) -> bool:
        return bool(self.fields.get("in_service", True))

    @property
    def scaling(self) -> float:
        return self["scaling"] if "scaling" in self.fields else 1


class _Reader:
    """Converts a pandapower network to a `Feeder`. The file's `text` only locates errors."""

    def __init__(self, net: Any, text: str, path: Path) -> None:
        self._net, self._text = net, text
        self._feeder = Feeder(Span(str(path)), [path])
        self._known = {row.index for row in self._rows("bus")}
        self._switches: dict[tuple[str, int], list[_Row]] = {}
        for switch in self._rows("switch"):
            element = (switch.fields["et"], int(switch["element"]))
            self._switches.setdefault(element, []).append(switch)

    def read(self) -> Feeder:
        """Returns the feeder, with a note on each kind of element that is left out."""
        feeder = self._feeder
        for row in self._rows("bus"):
            if row.in_service:
                if row["vn_kv"] <= 0:
                    raise error(f"bus {row.index} has no voltage", row.span)
                feeder.buses[row.index] = Bus(row.span, kv=row["vn_kv"], position=_position(row))
        feeder.leave_out("out-of-service bus", self._known - set(feeder.buses))
        slacks = [row for row in self._live("gen") if row.fields.get("slack")]
        feeder.sources = [int(row["bus"]) for row in (*self._live("ext_grid"), *slacks)]
        self._loads()
        self._lines()
        self._transformers()
        self._links()
        for table, (what, column, unit) in _LEFT_OUT.items():
            rows = [row for row in self._rows(table) if row.in_service]
            sizes = (1000 * row.scaling * (row.get(column or "") or 0) for row in rows)
            feeder.leave_out(what, sizes, unit)
        return feeder

    def _loads(self) -> None:
        for table, phases in (("load", [""]), ("asymmetric_load", ["_a", "_b", "_c"])):
            for row in self._live(table):
                kw = 1000 * row.scaling * sum(row[f"p{phase}_mw"] for phase in phases)
                kvar = 1000 * row.scaling * sum(row[f"q{phase}_mvar"] for phase in phases)
                self._feeder.add_load(int(row["bus"]), kw, kvar)
        if self._live("asymmetric_load"):
            self._feeder.note(
                "balanced equivalent: unbalanced loads are added up over their phases"
            )

    def _lines(self) -> None:
        lines = self._attached("line", "from_bus", "to_bus")
        for row in lines:
            per_km = complex(row["r_ohm_per_km"], row["x_ohm_per_km"])
            ka = (row.get("max_i_ka") or 0) * (row.get("df") or 1)
            kva = 1000 * math.sqrt(3) * self._kv(row, "from_bus") * ka * row["parallel"]
            impedance = per_km * row["length_km"] / row["parallel"]
            branch = _branch(row, "from_bus", "to_bus", impedance, kva * (ka < _UNLIMITED_KA))
            self._add(branch, row, "l")
        if any(row.get("c_nf_per_km") for row in lines):
            self._feeder.note("left out: line charging")

    def _transformers(self) -> None:
        pairs = self._attached("trafo", "hv_bus", "lv_bus")
        for row in pairs:
            mva = row["sn_mva"] * row["parallel"]
            # As in pandapower, the impedance stands on the low-voltage side.
            kv = row["vn_lv_kv"] * self._kv(row, "hv_bus") / self._kv(row, "lv_bus")
            impedance = _short_circuit(row, "") * kv**2 / mva
            kva = 1000 * mva * (row.get("df") or 1)
            self._add(_branch(row, "hv_bus", "lv_bus", impedance, kva), row, "t")
        triples = self._attached("trafo3w", "hv_bus", "mv_bus", "lv_bus")
        for row in triples:
            self._three_windings(row)
        if pairs or triples:
            self._feeder.note(
                "transformers are at their nominal ratio, without magnetizing current"
            )

    def _three_windings(self, row: _Row) -> None:
        hv, mv, lv = (row[f"sn_{side}_mva"] for side in ("hv", "mv", "lv"))
        bases = {"_hv": min(hv, mv), "_lv": min(hv, lv), "_mv": min(mv, lv)}
        between = [_short_circuit(row, k) * row["vn_hv_kv"] ** 2 / v for k, v in bases.items()]
        buses = [int(row[f"{side}_bus"]) for side in ("hv", "mv", "lv")]
        ratings = [1000 * mva for mva in (hv, mv, lv)]
        star = f"trafo3w_{row.index}"
        for leg in add_star(self._feeder, star, buses, between, ratings, row.span):
            here = [s for s in self._switches.get(("t3", row.index), []) if s["bus"] == leg.end]
            self._feeder.branches.append(_switched(leg, row, here))

    def _links(self) -> None:
        """Adds the series impedances, and the switches that join two buses."""
        for row in self._attached("impedance", "from_bus", "to_bus"):
            ohms = self._kv(row, "from_bus") ** 2 / row["sn_mva"]
            impedance = complex(row["rft_pu"], row["xft_pu"]) * ohms
            self._add(_branch(row, "from_bus", "to_bus", impedance, 0), row, "")
        for row in self._rows("switch"):
            if row.fields["et"] == "b" and self._is_attached(row, "bus", "element"):
                kva = 1000 * math.sqrt(3) * self._kv(row, "bus") * (row.get("in_ka") or 0)
                branch = _branch(row, "bus", "element", complex(row.get("z_ohm") or 0), kva)
                self._feeder.branches.append(_switched(branch, row, [row]))

    def _add(self, branch: Branch, row: _Row, kind: str) -> None:
        switches = self._switches.get((kind, row.index), [])
        self._feeder.branches.append(_switched(branch, row, switches))

    def _rows(self, table: str) -> Iterator[_Row]:
        frame = self._net.get(table)
        if frame is None or not len(frame):
            return
        found = re.search(rf'"{table}":\s*\{{', self._text)
        line = self._text.count("\n", 0, found.start()) + 1 if found else 1
        for index, fields in frame.to_dict("index").items():
            yield _Row(table, index, fields, Span(self._feeder.span.file, line))

    def _attached(self, table: str, *columns: str) -> list[_Row]:
        """Returns the elements whose buses, named in these columns, are all in service."""
        return [row for row in self._rows(table) if self._is_attached(row, *columns)]

    def _is_attached(self, row: _Row, *columns: str) -> bool:
        for column in columns:
            if row[column] not in self._known:
                message = f"{row.table} {row.index} is at bus {row[column]:g}, which does not exist"
                raise error(message, row.span)
        return all(row[column] in self._feeder.buses for column in columns)

    def _live(self, table: str) -> list[_Row]:
        return [row for row in self._attached(table, "bus") if row.in_service]

    def _kv(self, row: _Row, column: str) -> float:
        return self._feeder.buses[int(row[column])].kv or 0


def _branch(row: _Row, start: str, end: str, impedance: complex, kva: float) -> Branch:
    ends = int(row[start]), int(row[end])
    return Branch(*ends, row.span, impedance.real, impedance.imag, kva if kva > 0 else None)


def _switched(branch: Branch, row: _Row, switches: list[_Row]) -> Branch:
    closed = row.in_service and all(switch.fields["closed"] for switch in switches)
    return replace(branch, closed=closed, switch=bool(switches))


def _short_circuit(row: _Row, side: str) -> complex:
    """Returns a transformer's short-circuit impedance in per unit."""
    size, real = row[f"vk{side}_percent"], row[f"vkr{side}_percent"]
    return complex(real, math.copysign(math.sqrt(max(size**2 - real**2, 0)), size)) / 100


def _position(row: _Row) -> tuple[float, float] | None:
    geo: Any = row.fields.get("geo")
    try:
        x, y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
    except (KeyError, TypeError, ValueError):
        return None
    return (x, y) if math.isfinite(x + y) else None
