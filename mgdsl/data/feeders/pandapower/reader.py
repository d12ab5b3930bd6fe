"""Converts the tables of a pandapower network into a feeder."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mgdsl.data.feeders import plants
from mgdsl.data.feeders.model import Branch, Bus, Feeder
from mgdsl.data.feeders.pandapower.tables import Row
from mgdsl.data.feeders.transformers import add_star
from mgdsl.diagnostics import Span, error

_SIDES = ("hv", "mv", "lv")
_SWITCH_R_OVER_X = 2  # the default of `runpp`
_UNLIMITED_KA = 100  # converted cases write 99999 for "no rating"
_UNLIMITED_MW = 999
# The tables of existing equipment, with the kind of an element whose type and name do not tell.
_PLANTS = {
    "sgen": plants.UNKNOWN,
    "asymmetric_sgen": plants.UNKNOWN,
    "gen": plants.GENERATOR,
    "storage": plants.STORAGE,
}
# The tables that a network cannot hold: what to call an element, its size's columns, and a unit.
_LEFT_OUT = {
    "sgen": ("static generator", "p_mw", "kW"),
    "asymmetric_sgen": ("unbalanced static generator", "p_a_mw p_b_mw p_c_mw", "kW"),
    "gen": ("generator", "p_mw", "kW"),
    "storage": ("storage unit", "p_mw", "kW charging"),
    "dcline": ("DC line", "p_mw", "kW"),
    "load_dc": ("DC load", "p_dc_mw", "kW"),
    "tcsc": ("series compensator", "", ""),
    "svc": ("static var compensator", "", ""),
    "ssc": ("static synchronous compensator", "", ""),
    "vsc": ("converter", "", ""),
}


class Reader:
    """Converts a pandapower network to a `Feeder`. The file's `text` only locates errors."""

    def __init__(self, net: Any, text: str, feeder: Feeder) -> None:
        self._net, self._text, self._feeder = net, text, feeder
        self._known = {row.index for row in self._rows("bus")}
        self._switches: dict[tuple[str, int], list[Row]] = {}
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
        feeder.leave_out_set_points(
            row.get("vm_pu") or 1 for row in (*self._live("ext_grid"), *slacks)
        )
        self._loads()
        self._other_loads()
        self._lines()
        self._transformers()
        self._links()
        for table, (what, columns, unit) in _LEFT_OUT.items():
            rows = [row for row in self._rows(table) if row.in_service and not row.get("slack")]
            sizes = (row.scaling * sum(row.get(c) or 0 for c in columns.split()) for row in rows)
            outputs = [1000 * mw for mw in sizes]
            if table in _PLANTS:
                feeder.add_plants(what, (_plant(row, columns) for row in rows), outputs, unit)
            else:
                feeder.leave_out(what, outputs, unit)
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

    def _other_loads(self) -> None:
        """Adds what motors, ward equivalents and shunts draw at nominal voltage."""
        feeder = self._feeder
        feeder.count_as_load("motor", ((int(r["bus"]), _motor(r)) for r in self._live("motor")))
        wards = (*self._live("ward"), *self._live("xward"))
        feeder.count_as_load("ward equivalent", ((int(r["bus"]), _ward(r)) for r in wards))
        feeder.leave_out("extended ward's voltage source", (0 for _ in self._live("xward")))
        feeder.add_shunts((int(row["bus"]), self._shunt(row)) for row in self._live("shunt"))

    def _shunt(self, row: Row) -> complex:
        """Returns the kVA that a shunt draws at its present step and its bus's nominal voltage."""
        mva = complex(row["p_mw"], row["q_mvar"]) * row["step"]
        if row.get("step_dependency_table"):
            steps = {
                (each["id_characteristic"], each["step"]): complex(each["p_mw"], each["q_mvar"])
                for each in self._rows("shunt_characteristic_table")
            }
            mva = steps[row["id_characteristic_table"], row["step"]]
        kv = self._kv(row, "bus")
        return 1000 * mva * (kv / (row.get("vn_kv") or kv)) ** 2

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
        leaks = (
            (row.get("g_us_per_km") or 0)
            * row["length_km"]
            * row["parallel"]
            / 1000
            * self._kv(row, "from_bus") ** 2
            for row in lines
            if row.in_service
        )
        if kw := sum(leaks):
            self._feeder.leave_out_power("the conductance of lines", kw)

    def _transformers(self) -> None:
        pairs = self._attached("trafo", "hv_bus", "lv_bus")
        for row in pairs:
            mva = row["sn_mva"] * row["parallel"]
            # As in pandapower, the impedance stands on the low-voltage side.
            kv = row["vn_lv_kv"] * self._kv(row, "hv_bus") / self._kv(row, "lv_bus")
            impedance = _short_circuit(row, "") * kv**2 / mva
            kva = 1000 * mva * (row.get("df") or 1)
            self._add(_branch(row, "hv_bus", "lv_bus", impedance, kva), row, "t")
        triples = list(self._rows("trafo3w"))
        for row in triples:
            self._three_windings(row)
        if pairs or triples:
            self._feeder.note(
                "transformers are at their nominal ratio, without magnetizing current"
            )
        running = [row for row in pairs + triples if row.in_service]
        if kw := sum((row.get("pfe_kw") or 0) * (row.get("parallel") or 1) for row in running):
            self._feeder.leave_out_power("the no-load losses of transformers", kw)

    def _three_windings(self, row: Row) -> None:
        """Adds the legs whose buses are in service, if there are at least two."""
        sides = [side for side in _SIDES if self._is_attached(row, f"{side}_bus")]
        if len(sides) < 2:
            return
        hv, mv, lv = (row[f"sn_{side}_mva"] for side in _SIDES)
        first = self._feeder.buses[int(row[f"{sides[0]}_bus"])]
        star = Bus(row.span, kv=first.kv, position=first.position)
        bases = {"_hv": min(hv, mv), "_lv": min(hv, lv), "_mv": min(mv, lv)}
        between = [_short_circuit(row, k) * (star.kv or 0) ** 2 / v for k, v in bases.items()]
        buses = [int(row[f"{side}_bus"]) for side in _SIDES]
        ratings = [1000 * mva for mva in (hv, mv, lv)]
        legs = add_star(self._feeder, f"trafo3w_{row.index}", star, buses, between, ratings)
        for side, leg in zip(_SIDES, legs, strict=True):
            if side in sides:
                # As in pandapower, each leg's impedance stands at the voltage of its own winding.
                z = leg.impedance * (row[f"vn_{side}_kv"] / self._kv(row, f"{side}_bus")) ** 2
                here = [s for s in self._switches.get(("t3", row.index), []) if s["bus"] == leg.end]
                scaled = replace(leg, resistance=z.real, reactance=z.imag)
                self._feeder.branches.append(_switched(scaled, row, here))

    def _links(self) -> None:
        """Adds the series impedances, and the switches that join two buses."""
        for row in self._attached("impedance", "from_bus", "to_bus"):
            ohms = self._kv(row, "from_bus") ** 2 / row["sn_mva"]
            impedance = complex(row["rft_pu"], row["xft_pu"]) * ohms
            self._add(_branch(row, "from_bus", "to_bus", impedance, 0), row, "")
            if (row["rtf_pu"], row["xtf_pu"]) != (row["rft_pu"], row["xft_pu"]):
                self._feeder.warn(
                    f"impedance {row.index} is read with `rft_pu` and `xft_pu` both ways"
                )
            if any(row.get(shunt) for shunt in ("gf_pu", "gt_pu", "bf_pu", "bt_pu")):
                mva = (
                    complex(row["gf_pu"] + row["gt_pu"], -row["bf_pu"] - row["bt_pu"])
                    * row["sn_mva"]
                )
                self._feeder.leave_out_power(f"the shunts of impedance {row.index}", 1000 * mva)
        ratio = (self._net.get("user_pf_options") or {}).get("switch_rx_ratio", _SWITCH_R_OVER_X)
        for row in self._rows("switch"):
            if row.fields["et"] == "b" and self._is_attached(row, "bus", "element"):
                kva = 1000 * math.sqrt(3) * self._kv(row, "bus") * (row.get("in_ka") or 0)
                impedance = max(row.get("z_ohm") or 0, 0) * complex(ratio, 1) / math.hypot(ratio, 1)
                branch = _branch(row, "bus", "element", impedance, kva)
                self._feeder.branches.append(_switched(branch, row, [row]))

    def _add(self, branch: Branch, row: Row, kind: str) -> None:
        switches = self._switches.get((kind, row.index), [])
        self._feeder.branches.append(_switched(branch, row, switches))

    def _rows(self, table: str) -> Iterator[Row]:
        frame = self._net.get(table)
        if frame is None or not len(frame):
            return
        found = re.search(rf'"{table}":\s*\{{', self._text)
        line = self._text.count("\n", 0, found.start()) + 1 if found else 1
        for index, fields in frame.to_dict("index").items():
            yield Row(table, index, fields, Span(self._feeder.span.file, line))

    def _attached(self, table: str, *columns: str) -> list[Row]:
        """Returns the elements whose buses, named in these columns, are all in service."""
        return [row for row in self._rows(table) if self._is_attached(row, *columns)]

    def _is_attached(self, row: Row, *columns: str) -> bool:
        for column in columns:
            if row[column] not in self._known:
                message = f"{row.table} {row.index} is at bus {row[column]:g}, which does not exist"
                raise error(message, row.span)
        return all(row[column] in self._feeder.buses for column in columns)

    def _live(self, table: str) -> list[Row]:
        return [row for row in self._attached(table, "bus") if row.in_service]

    def _kv(self, row: Row, column: str) -> float:
        return self._feeder.buses[int(row[column])].kv or 0


def _branch(row: Row, start: str, end: str, impedance: complex, kva: float) -> Branch:
    ends = int(row[start]), int(row[end])
    return Branch(*ends, row.span, impedance.real, impedance.imag, kva if kva > 0 else None)


def _switched(branch: Branch, row: Row, switches: list[Row]) -> Branch:
    closed = row.in_service and all(switch.fields["closed"] for switch in switches)
    return replace(branch, closed=closed, switch=bool(switches))


def _short_circuit(row: Row, side: str) -> complex:
    """Returns a transformer's short-circuit impedance in per unit."""
    size, real = row[f"vk{side}_percent"], row[f"vkr{side}_percent"]
    return complex(real, math.copysign(math.sqrt(max(size**2 - real**2, 0)), size)) / 100


def _plant(row: Row, columns: str) -> plants.Plant:
    """Returns an element with its rated power, or else with the output in these columns.

    A `scaling` below 1 sets the output of one moment, so it does not make a plant smaller.
    """
    mw = max(row.scaling, 1) * sum(row.get(column) or 0 for column in columns.split())
    ratings = [row.get("max_p_mw"), row.get("sn_mva")]
    if (kind := _PLANTS[row.table]) == plants.STORAGE:  # whose power counts as it charges
        mw, ratings = abs(mw), [-(row.get("min_p_mw") or 0), *ratings]
    else:
        kind = plants.kind_named((row.fields.get("type"), row.fields.get("name")), kind)
    if mw >= 0:  # or else it draws power, and is no plant
        mw = next((each for each in ratings if each and 0 < each < _UNLIMITED_MW), mw)
    kwh = 1000 * max(row.get("max_e_mwh") or 0, 0)
    return plants.Plant(int(row["bus"]), kind, 1000 * mw, kwh or None)


def _motor(row: Row) -> complex:
    """Returns the kVA that a motor draws."""
    kw = 1000 * row.scaling * row["pn_mech_mw"] * row["loading_percent"] / row["efficiency_percent"]
    return kw * complex(1, math.tan(math.acos(row["cos_phi"])))


def _ward(row: Row) -> complex:
    """Returns the kVA that a ward equivalent draws at nominal voltage."""
    return 1000 * complex(row["ps_mw"] + row["pz_mw"], row["qs_mvar"] + row["qz_mvar"])


def _position(row: Row) -> tuple[float, float] | None:
    geo: Any = row.fields.get("geo")
    try:
        x, y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
    except (KeyError, TypeError, ValueError):
        return None
    return (x, y) if math.isfinite(x + y) else None
