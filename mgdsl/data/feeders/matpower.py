"""Reads MATPOWER case files, including any unit conversions that follow their matrices."""

import math
from collections.abc import Iterator
from pathlib import Path

from mgdsl.data.feeders.matlab import Matrix, evaluate
from mgdsl.data.feeders.model import Branch, Bus, Feeder
from mgdsl.data.feeders.plants import GENERATOR, Plant
from mgdsl.diagnostics import Span, error
from mgdsl.labels import Label
from mgdsl.text import read_noted
from mgdsl.words import plural


def _numbered(names: str, start: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), start)}


# The column numbers, in the order in which MATPOWER's functions return them.
_BUS = _numbered("PQ PV REF NONE") | _numbered(
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
)
_BRANCH = (
    _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20)
)
_GEN = (
    _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11)
)
_LIBRARIES = {"idx_bus": _BUS, "idx_brch": _BRANCH, "idx_gen": _GEN}
_COLUMNS = _BUS | _BRANCH | _GEN
_UNLIMITED_MW = 999  # cases write 999 or 9999 for "no limit"


def read(path: Path, span: Span) -> Feeder:
    """Returns the feeder of a case file. `span` is the place that names the file."""
    text, notes = read_noted(path, span)
    variables = evaluate(text, str(path), _LIBRARIES)
    feeder = Feeder(Span(str(path)), [path], notes=notes)
    case = _case(variables, feeder.span)
    base = case["baseMVA"].values
    if base.size != 1 or not 0 < base.item() < math.inf:
        raise error("baseMVA must be one number above 0", feeder.span)
    isolated = _read_buses(feeder, case["bus"])
    _read_branches(feeder, case["branch"], base.item(), isolated)
    if "gen" in case:
        _read_generators(feeder, case["gen"])
    if "dcline" in case:
        rows = case["dcline"].values.tolist()  # their third column is the status
        feeder.leave_out("DC line", (0 for row in rows if any(row[2:3])))
    return feeder


def _case(variables: dict[str, Matrix], span: Span) -> dict[str, Matrix]:
    """Returns the fields of the case's struct, or the plain variables of format version 1."""
    structs = [name.removesuffix("branch") for name in variables if name.endswith(".branch")]
    prefix = "mpc." if "mpc." in structs else next(iter(structs), "")
    case = {k.removeprefix(prefix): v for k, v in variables.items() if k.startswith(prefix)}
    for field in ("branch", "bus", "baseMVA"):
        if field not in case:
            raise error(f"this is no MATPOWER case: it does not set mpc.{field}", span)
    return case


def _rows(feeder: Feeder, matrix: Matrix, names: str) -> Iterator[tuple[Span, list[float]]]:
    """Yields the place of each row of a matrix, and its values in the named columns."""
    for line, row in zip(matrix.lines, matrix.values.tolist(), strict=True):
        span = Span(feeder.span.file, line)
        for name in names.split():
            if len(row) < _COLUMNS[name]:
                raise error(f"this row ends before column {_COLUMNS[name]} ({name})", span)
            value = row[_COLUMNS[name] - 1]
            if math.isnan(value) or (math.isinf(value) and name != "RATE_A"):
                raise error(f"{name} in this row is not a finite number", span)
        yield span, [row[_COLUMNS[name] - 1] for name in names.split()]


def _read_buses(feeder: Feeder, matrix: Matrix) -> set[float]:
    """Adds the buses to the feeder, and returns the numbers of the isolated ones, left out."""
    isolated: dict[float, float] = {}  # with the load of each
    shunts: dict[Label, complex] = {}  # kVA drawn at nominal voltage
    unknown = 0
    for span, row in _rows(feeder, matrix, "BUS_I BUS_TYPE PD QD GS BS BASE_KV"):
        number, kind, mw, mvar, conductance, susceptance, kv = row
        if not number.is_integer() or abs(number) > 1e15:
            raise error(f"{number:g} is no bus number", span)
        if number in feeder.buses or number in isolated:
            raise error(f"bus {number:.0f} is given twice", span)
        if kind == _BUS["NONE"]:
            isolated[number] = 1000 * (mw + conductance)
            continue
        feeder.buses[int(number)] = Bus(span, 1000 * mw, 1000 * mvar, kv if kv > 0 else 1.0)
        unknown += kv <= 0
        if kind == _BUS["REF"]:
            feeder.sources.append(int(number))
        shunts[int(number)] = 1000 * complex(conductance, -susceptance)
    if unknown:
        message = f"no base voltage at {plural(unknown, 'bus')}: took 1 kV, which keeps per-unit"
        feeder.warn(f"{message} impedances as they are")
    feeder.leave_out("isolated bus", isolated.values(), "kW" if any(isolated.values()) else "")
    feeder.add_shunts(shunts.items())
    return set(isolated)


def _read_branches(feeder: Feeder, matrix: Matrix, base_mva: float, isolated: set[float]) -> None:
    taps, charged = 0, False
    for span, row in _rows(feeder, matrix, "F_BUS T_BUS BR_R BR_X BR_B RATE_A TAP BR_STATUS"):
        start, end, r, x, charging, mva, tap, status = row
        if isolated & {start, end}:
            continue
        for bus in (start, end):
            if bus not in feeder.buses:
                raise error(f"this branch ends at bus {bus:g}, which is not in mpc.bus", span)
        ohms = (feeder.buses[int(start)].kv or 1) ** 2 / base_mva
        rating = 1000 * mva if 0 < mva < math.inf else None
        feeder.branches.append(
            Branch(int(start), int(end), span, r * ohms, x * ohms, rating, closed=status > 0)
        )
        taps += tap not in (0, 1)
        charged |= charging != 0
    feeder.leave_out("off-nominal tap", [0] * taps)
    if charged:
        feeder.note("left out: line charging")


def _read_generators(feeder: Feeder, matrix: Matrix) -> None:
    """Records the generators away from the source. One with a negative output is a load."""
    rows = (row for _, row in _rows(feeder, matrix, "GEN_BUS PG QG VG GEN_STATUS"))
    limits = matrix.values[:, _GEN["PMAX"] - 1 : _GEN["PMAX"]].sum(axis=1)  # 0 without the column
    units = [[*row, most] for row, most in zip(rows, limits.tolist(), strict=True) if row[4] > 0]
    others = [row for row in units if row[0] in feeder.buses and row[0] not in feeder.sources]
    plants = (
        Plant(int(bus), GENERATOR, 1000 * (most if 0 < most < _UNLIMITED_MW else mw))
        for bus, mw, *_, most in others
        if mw >= 0
    )
    feeder.add_plants("generator", plants, (1000 * mw for _, mw, *_ in others if mw >= 0))
    loads = ((int(bus), -1000 * complex(mw, mvar)) for bus, mw, mvar, *_ in others if mw < 0)
    feeder.count_as_load("dispatchable load", loads)
    feeder.leave_out_set_points(pu for bus, _, _, pu, *_ in units if bus in feeder.sources)
