"""Reduces a feeder to radial networks.

It finds the feeder's separate grids, opens or refuses their loops, and directs each line away from
the substation.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from mgdsl.data.feeders.graph import Groups, Pair, parents_from, path_to_root
from mgdsl.data.feeders.model import Branch, Bus, Datum, Feeder, Network
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.labels import Label
from mgdsl.words import plural, some

WEAKEST = "weakest"


@dataclass(frozen=True)
class Grid:
    """A connected component of the feeder's closed branches."""

    root: Label
    buses: list[Label]
    load_kw: float


def find_bus(feeder: Feeder, name: Label, span: Span) -> Label:
    """Returns the bus that a user's name refers to, which may have been merged into another."""
    for spelling in (name, name.lower() if isinstance(name, str) else name):
        if (bus := feeder.aliases.get(spelling, spelling)) in feeder.buses:
            return bus
    raise error(f"the feeder has no bus {name}", span, f"its buses are {some(feeder.buses)}")


def open_lines(feeder: Feeder, pairs: Iterable[Pair], span: Span) -> None:
    """Opens the branch between each pair of buses. Raises `ModelError` if there is none."""
    position = {branch.ends: index for index, branch in enumerate(feeder.branches)}
    for pair in pairs:
        index = position.get(frozenset(find_bus(feeder, bus, span) for bus in pair))
        if index is None:
            raise error(f"the feeder has no line {pair[0]}-{pair[1]} to open", span)
        feeder.branches[index] = replace(feeder.branches[index], closed=False)


def open_weakest(feeder: Feeder) -> None:
    """Makes the feeder radial by opening a switch, or else the weakest line, of each loop."""
    closed = [branch for branch in feeder.branches if branch.closed]
    if surplus := [branch.pair for branch in _loop_closers(feeder, closed)]:
        open_lines(feeder, surplus, feeder.span)
        names = some(f"{start}-{end}" for start, end in surplus)
        feeder.note(f"opened {plural(len(surplus), 'line')} to make the feeder radial: {names}")


def open_with_warnings(feeder: Feeder, grids: Sequence[Grid]) -> None:
    """Opens the loops of each grid with a warning, so that one loop does not stop a summary."""
    for grid in grids:
        inside = set(grid.buses)
        closed = [branch for branch in feeder.branches if branch.closed and branch.ends <= inside]
        if len(closed) >= len(inside):
            (loop,) = _meshed(feeder, closed).diagnostics
            feeder.warn(f"{loop.message}; a line of each loop is counted as a tie", loop.hint)
            open_lines(feeder, [b.pair for b in _loop_closers(feeder, closed)], feeder.span)


def ties_between(feeder: Feeder, grids: Sequence[Grid]) -> int:
    """Counts the branches that lead from one of these grids to another."""
    root_of = {bus: grid.root for grid in grids for bus in grid.buses}
    roots = ({root_of[bus] for bus in branch.ends if bus in root_of} for branch in feeder.branches)
    return sum(len(each) == 2 for each in roots)


def grids_of(feeder: Feeder) -> list[Grid]:
    """Returns the grids that have a source or a load. Other parts are left out with a note."""
    groups = Groups()
    for branch in feeder.branches:
        if branch.closed:
            groups.join(*branch.pair)
    members = defaultdict(list)
    for bus in feeder.buses:
        members[groups.find(bus)].append(bus)
    roots: dict[Label, Label] = {}
    for source in feeder.sources:
        roots.setdefault(groups.find(source), source)
    dead = []
    for group, buses in members.items():
        loaded = any(feeder.buses[bus].has_load for bus in buses)
        if loaded or feeder.tabular or not feeder.sources:
            roots.setdefault(group, buses[0])
        elif group not in roots:
            dead += buses
    if dead:
        feeder.note(f"left out: {plural(len(dead), 'bus')} without supply or load ({some(dead)})")
    return [
        Grid(root, members[group], sum(feeder.buses[bus].kw or 0 for bus in members[group]))
        for group, root in roots.items()
    ]


def several_grids(feeder: Feeder, grids: Sequence[Grid], span: Span) -> ModelError:
    """Returns the error for a feeder with several grids, of which none was chosen."""
    largest = max(grids, key=lambda grid: len(grid.buses))
    choice = (
        f"choose one by any of its buses: `grid = {literal(largest.root)}` in the network block, "
        f"or `--grid {largest.root}` on the command line"
    )
    if feeder.tabular:
        cut_off = [bus for grid in grids if grid is not largest for bus in grid.buses]
        message = f"no line joins bus {some(cut_off)} to the rest of the feeder"
        hint = f"add the missing line; if these are separate grids, {choice}"
        return error(message, feeder.buses[cut_off[0]].span, hint)
    parts = (f"at bus {g.root} ({plural(len(g.buses), 'bus')}, {g.load_kw:,.0f} kW)" for g in grids)
    return error(f"the feeder has {len(grids)} separate grids: {some(parts)}", span, choice)


def radial_network(feeder: Feeder, grid: Grid, substation: Label) -> Network:
    """Returns one grid as a network fed at `substation`. Raises `ModelError` if it has a loop."""
    inside = set(grid.buses)
    branches = [branch for branch in feeder.branches if branch.ends <= inside]
    closed = [branch for branch in branches if branch.closed]
    if len(closed) >= len(inside):
        raise _meshed(feeder, closed)
    parents = parents_from([substation], (branch.pair for branch in closed))
    lines = [b if parents[b.end] == b.start else feeder.turned(b) for b in closed]
    ties = [branch for branch in branches if not branch.closed]
    buses = {name: feeder.buses[name] for name in grid.buses}

    local = replace(feeder, notes=list(feeder.notes))
    local.leave_out("outgoing tie", (0 for b in feeder.branches if len(b.ends & inside) == 1))
    if others := sorted(inside.intersection(feeder.sources) - {substation}, key=str):
        local.note(f"the substation is bus {substation}; the source at {some(others)} is left out")

    plants = (replace(each, bus=feeder.aliases.get(each.bus, each.bus)) for each in feeder.plants)

    def by_bus(read: Callable[[Bus], float | None]) -> dict[Label, Datum]:
        return {k: Datum(v, bus.span) for k, bus in buses.items() if (v := read(bus)) is not None}

    def by_line(read: Callable[[Branch], float | None]) -> dict[Pair, Datum]:
        return {b.pair: Datum(v, b.span) for b in lines + ties if (v := read(b)) is not None}

    return Network(
        buses=tuple(buses),
        lines=tuple(branch.pair for branch in lines),
        ties=tuple(branch.pair for branch in ties),
        substation=substation,
        switches=tuple(branch.pair for branch in lines if branch.switch),
        load_p=by_bus(lambda bus: bus.kw),
        load_q=by_bus(lambda bus: bus.kvar),
        base_voltage=by_bus(lambda bus: bus.kv),
        resistance=by_line(lambda branch: branch.resistance),
        reactance=by_line(lambda branch: branch.reactance),
        rating=by_line(lambda branch: branch.rating),
        coordinates={name: bus.position for name, bus in buses.items() if bus.position},
        notes=tuple(local.notes),
        files=tuple(dict.fromkeys(feeder.files)),
        plants=tuple(plant for plant in plants if plant.bus in inside),
        plant_notes=tuple(feeder.plant_notes),
    )


def literal(name: Label) -> str:
    """Returns a label as a .mgp file writes it."""
    return f'"{name}"' if isinstance(name, str) else str(name)


def _loop_closers(feeder: Feeder, closed: list[Branch]) -> list[Branch]:
    """Returns the branches outside a minimum spanning tree: switches, then high impedances."""

    def weakness(branch: Branch) -> tuple[bool, float]:
        return branch.switch, abs(branch.impedance) / (feeder.buses[branch.start].kv or 1) ** 2

    groups = Groups()
    return [branch for branch in sorted(closed, key=weakness) if not groups.join(*branch.pair)]


def _meshed(feeder: Feeder, closed: list[Branch]) -> ModelError:
    """Returns the error for a grid with loops, which shows one loop and how to open it."""
    closers = _loop_closers(feeder, closed)
    first = closers[0]
    tree = {branch.pair for branch in closed} - {branch.pair for branch in closers}
    loop = [*path_to_root(first.end, parents_from([first.start], tree)), first.end]
    shown = loop if len(loop) <= 40 else [*loop[:20], "...", *loop[-20:]]
    message = (
        f"the feeder is not radial: it has {plural(len(closers), 'loop')}, "
        f"{'through' if len(closers) == 1 else 'one through'} buses {' - '.join(map(str, shown))}"
    )
    pair = ", ".join(map(literal, first.pair))
    hint = (
        f"open a line of each loop, as in `open = {{({pair})}}` "
        f"in the network block or `--open {first.start} {first.end}` on the command line; "
        f'`open = "{WEAKEST}"` or `--open-weakest` chooses for you'
    )
    return error(message, first.span, hint)
