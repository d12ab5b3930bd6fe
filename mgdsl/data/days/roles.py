"""Works out what each column of a series measures: a load, or the output of PV or of wind."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from mgdsl.data.days.columns import is_solar
from mgdsl.data.days.series import Series
from mgdsl.data.feeders.plants import PV, WIND, kind_named
from mgdsl.data.headers import parse_header
from mgdsl.diagnostics import Diagnostic, error
from mgdsl.labels import Label
from mgdsl.units import NAMED
from mgdsl.words import some

_LOAD = re.compile(r"(?i)load|demand|consum|usage|import|verbrauch|bezug|(?<![a-z])net(?![a-z])")
_WHOLE = re.compile(r"(?i)meter|total|feeder|main|site|grid")  # a load, if none is named so
_NO_POWER = re.compile(
    r"(?i)price|cost|temp|speed|direction|irradia|angle|zenith|volt(?!a[ií])|current|power.?factor"
    r"|reactive|humid|(?<![a-z])(?:ghi|dni|dhi|id|number|pf)(?![a-z])"
)
_FILLERS = re.compile(r"(?i)load|demand|consumption|usage|meter|power|bus|node")


@dataclass
class Roles:
    """The positions of the columns that a study can use, and notes on the others."""

    load: int | None = None  # of no bus in particular
    bus_loads: dict[Label, int] = field(default_factory=dict)
    plants: dict[str, int] = field(default_factory=dict)  # by kind
    notes: list[Diagnostic] = field(default_factory=list)


def is_load(header: str) -> bool:
    """Whether a header names a load, or is only a unit of power."""
    return _may_be_power(header) and bool(_LOAD.search(header) or not parse_header(header).stem)


def roles_of(series: Series, buses: Collection[Label]) -> Roles:
    """Tells the columns apart by their names. Raises `ModelError` if that leaves a doubt."""
    roles, headers = Roles(), series.columns
    free = [at for at, header in enumerate(headers) if _may_be_power(header)]
    loads = [at for at in free if is_load(headers[at])]
    for kind in (PV, WIND):
        if found := [at for at in free if _kind(series, at) == kind]:
            roles.plants[kind] = _only(series, found, kind)
            free = [at for at in free if at not in found]
    # The only load is that of the whole feeder, whatever its file is called.
    for at, names in [(at, _names(series, at)[: len(free)]) for at in free]:
        if (bus := _bus(names, buses)) is not None:
            roles.bus_loads[bus] = _only(series, [*{roles.bus_loads.get(bus, at), at}], str(bus))
            free.remove(at)
    dark = [at for at in free if at not in loads and is_solar("", series.hourly[..., at])]
    if dark and PV not in roles.plants and (len(free) > len(dark) or roles.bus_loads):
        message = f"`{headers[dark[0]]}` is 0 every night, but its name does not say that it is PV"
        hint = f'if it is, add --sum "pv={headers[dark[0]]}"; or name what to keep with --column'
        raise error(message, None, hint)
    # With no column that is named as a load, any other may be the load.
    free = [at for at in free if at not in dark] or free
    found = [at for at in free if at in loads] or [at for at in free if _WHOLE.search(headers[at])]
    if found := found or ([] if roles.bus_loads else free):
        roles.load = _only(series, found, "load")
    elif not roles.bus_loads:
        hint = f"the columns are {some(headers)}; add a file with the readings of your meter"
        raise error("no column is a load", None, hint)
    used = {roles.load, *roles.bus_loads.values(), *roles.plants.values()}
    if unused := [at for at in range(len(headers)) if at not in used]:
        is_summed = any(origin.path is None for origin in series.origins)
        is_power = any(_may_be_power(headers[at]) for at in unused) and not is_summed
        message = f"left out: column {some(f'`{headers[at]}`' for at in unused)}"
        hint = "a column is used if it is named `load`, `pv`, `wind`, or after a bus"
        roles.notes.append(Diagnostic(message, None, hint, (), "warning" if is_power else "note"))
    return roles


def _may_be_power(header: str) -> bool:
    """Whether a column may be an active power, or a share of one."""
    parsed = parse_header(header)
    if _NO_POWER.search(header) or "/" in (parsed.remark or ""):
        return False
    if (unit := parsed.unit) is None or unit.dimensionless:
        return True
    return unit.dimension == NAMED["kW"].dimension and unit.text.lower().endswith("w")


def _names(series: Series, at: int) -> list[str]:
    """Returns the name of a column, and that of its file if the file gives no other column."""
    path = series.origins[at].path
    is_sole = path is not None and [origin.path for origin in series.origins].count(path) == 1
    return [parse_header(series.columns[at]).name, *([path.stem] if path and is_sole else [])]


def _kind(series: Series, at: int) -> str:
    """Returns the kind of plant that a column is named after. `load without pv` is a load."""
    for name in _names(series, at):
        if _LOAD.search(name):
            break
        if kind := kind_named([name], ""):
            return kind
    return ""


def _bus(names: list[str], buses: Collection[Label]) -> Label | None:
    """Returns the bus that a column is named after, as in `7`, `bus 7` or `load_clinic`."""
    for name in names:
        if not (rest := _squeezed(_FILLERS.sub("", name))):  # such as `load`, even if a bus is too
            continue
        for spelling in (_squeezed(name), rest):
            found = [bus for bus in buses if _squeezed(str(bus)) == spelling]
            if found[1:]:
                raise error(f"the column `{name}` fits the buses {some(found)}", None, "rename it")
            if found:
                return found[0]
    return None


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def _only(series: Series, found: list[int], what: str) -> int:
    """Returns the one column of these, or the one that was made from the others with `--sum`."""
    found = [at for at in found if series.origins[at].path is None] or found
    if len(found) > 1:
        names = [series.columns[at] for at in found]
        hint = f'add them up with --sum "{what}={"+".join(names[:2])}", or keep one with --column'
        hint += "; with --network, a column that is named after a bus is its load" * (
            what == "load"
        )
        raise error(f"several columns may be `{what}`: {some(f'`{n}`' for n in names)}", None, hint)
    return found[0]
