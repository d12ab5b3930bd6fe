"""`mgdsl network`: summarize a feeder as mgdsl reads it, and write it as CSV tables."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import click

from mgdsl import limits
from mgdsl.cli import answers, options, streams
from mgdsl.diagnostics import Span, error
from mgdsl.labels import Label, label

if TYPE_CHECKING:
    from mgdsl.data.network import Field, Network


class _Totals(TypedDict):
    buses: int
    lines: int
    ties: int
    switches: int
    rated_lines: int
    load_kw: float
    load_kvar: float
    base_kv: list[float]


class _Grid(_Totals):
    substation: Label | None


class _Summary(_Totals):
    """What `--json` prints: the totals of all the separate grids in a file, and of each one."""

    format: int
    grids: list[_Grid]
    notes: list[str]
    written: list[str]


_OPTIONS = [
    click.option("--grid", metavar="BUS", help="Choose the grid that has this bus."),
    click.option("--substation", metavar="BUS", help="The bus that lines point away from."),
    click.option(
        "--open", "opened", nargs=2, multiple=True, metavar="BUS BUS", help="Open a line."
    ),
    click.option("--open-weakest", is_flag=True, help="Open a switch or weak line of each loop."),
]


def feeder_options(function: Callable[..., None]) -> Callable[..., None]:
    """Adds the options that say how to read a feeder, which `mgdsl new` has too."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def feeder_fields(
    path: Path,
    grid: str | None,
    substation: str | None,
    opened: tuple[tuple[str, str], ...],
    open_weakest: bool,
) -> dict[str, Field]:
    """Returns the fields of the `network` block that these options stand for."""
    from mgdsl.data.feeders.radial import WEAKEST
    from mgdsl.data.network import Field, fields_of

    if opened and open_weakest:
        raise click.UsageError("Give --open or --open-weakest, not both.")
    pairs = [tuple(map(label, pair)) for pair in opened]
    given = {"grid": grid, "substation": substation, "open": WEAKEST if open_weakest else pairs}
    return fields_of(path) | {k: Field(v, Span(str(path))) for k, v in given.items() if v}


@click.command("network")
@click.argument("file", type=click.Path(path_type=Path))
@feeder_options
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write buses.csv, lines.csv, ties.csv and any existing.csv in this folder.",
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
@options.as_json
def command(file: Path, out: Path | None, force: bool, as_json: bool, **choices: Any) -> None:
    """Summarize a feeder, and write it as CSV tables.

    FILE is an OpenDSS script (.dss), a MATPOWER case (.m), a pandapower network (.json), a model
    (.mgp), or a folder or workbook of tables named buses, lines and ties.
    """
    from mgdsl.data.feeders.plants import plant_texts
    from mgdsl.data.feeders.tabular import table_texts
    from mgdsl.data.network import load_grids, load_network, with_plants
    from mgdsl.data.writer import write_files

    links = 0
    if file.suffix.lower() == ".mgp":
        if any(choices.values()):
            raise click.UsageError("A model makes these choices in its network block.")
        grids = [_network_of_model(file)]
    elif out:
        grids = [with_plants(load_network(feeder_fields(file, **choices), Span(str(file))), file)]
    else:
        grids, links = load_grids(feeder_fields(file, **choices), Span(str(file)))
    written = []
    if out:
        written = write_files(out, table_texts(grids[0]) | plant_texts(grids[0].plants), force)
        streams.answer_is_saved()
    summary = _summary(grids, links, written)
    if as_json:
        answers.print_json(json.dumps(summary, indent=2))
    else:
        click.echo("\n".join(_report(summary)))


def _network_of_model(path: Path) -> Network:
    """Returns the network as a model sees it, after the model's own assignments.

    Only the network is evaluated, so the rest of the model may still lack data.
    """
    from mgdsl.compile.errors import MissingValue, expanding, in_unit
    from mgdsl.compile.evaluator import Evaluator
    from mgdsl.data.network import Datum, Network
    from mgdsl.ir.network import SHAPES
    from mgdsl.service.model import load_model

    span, model = Span(str(path)), load_model(path).checked
    if model.network is None:
        raise error("this model has no network", span)
    evaluator = Evaluator(model, {})

    def members(name: str) -> tuple[Any, ...]:
        if (keys := evaluator.sets[name].get(())) is None:
            raise error(f"this model has no network: it gives no `{name}`", span)
        return tuple(key if key[1:] else key[0] for key in keys)

    def values(name: str) -> dict[Any, Datum]:
        store, found = evaluator.params[name], {}
        unit = store.declaration.unit
        for key in store.keys(limits.SET_MEMBERS):
            with suppress(MissingValue):
                if (value := store.get(key)) is not None:
                    found[key if key[1:] else key[0]] = Datum(in_unit(value, unit), span)
        return found

    if gone := [name for name in SHAPES if name not in evaluator.stores]:
        raise error(f"this model drops `{gone[0]}`, so its network is incomplete", span)
    with expanding("network", model.network.span):
        read = evaluator.network()
        return Network(
            buses=members("buses"),
            lines=members("lines"),
            ties=members("ties"),
            substation=evaluator.params["substation"].get(()),
            switches=members("file_switches"),
            load_p=values("load_p"),
            load_q=values("load_q"),
            base_voltage=values("base_voltage"),
            resistance=values("resistance"),
            reactance=values("reactance"),
            rating=values("rating"),
            coordinates=read.coordinates if read else {},
            notes=read.notes if read else (),
            files=read.files if read else (),
            plants=read.plants if read else (),
        )


def _summary(grids: list[Network], links: int, written: list[Path]) -> _Summary:
    each: list[_Grid] = [{"substation": grid.substation, **_totals([grid])} for grid in grids]
    notes = [
        f"{note.severity}: {note}" if note.hint else f"{note.severity}: {note.message}"
        for grid in grids
        for note in grid.notes
    ]
    totals = _totals(grids)
    totals["ties"] += links
    return {
        "format": 1,
        **totals,
        "grids": each,
        "notes": list(dict.fromkeys(notes)),
        "written": list(map(str, written)),
    }


def _totals(grids: list[Network]) -> _Totals:
    return {
        "buses": sum(len(grid.buses) for grid in grids),
        "lines": sum(len(grid.lines) for grid in grids),
        "ties": sum(len(grid.ties) for grid in grids),
        "switches": sum(len(grid.switches) for grid in grids),
        "rated_lines": sum(line in grid.rating for grid in grids for line in grid.lines),
        "load_kw": round(math.fsum(d.value for grid in grids for d in grid.load_p.values()), 6),
        "load_kvar": round(math.fsum(d.value for grid in grids for d in grid.load_q.values()), 6),
        "base_kv": sorted({d.value for g in grids for d in g.base_voltage.values()}, reverse=True),
    }


def _report(summary: _Summary) -> list[str]:
    levels = ", ".join(f"{kv:.5g}" for kv in summary["base_kv"])
    rows = {
        "Substation": ", ".join(str(grid["substation"]) for grid in summary["grids"]),
        "Buses": f"{summary['buses']:,}",
        "Lines": "{lines:,} ({switches:,} with a switch, {rated_lines:,} rated)".format(**summary),
        "Ties": f"{summary['ties']:,}",
        "Load": "{load_kw:,.1f} kW, {load_kvar:,.1f} kvar".format(**summary),
        "Voltage": f"{levels} kV" if levels else "not given",
    }
    lines = [f"{title:<12}{text}" for title, text in rows.items()]
    if len(summary["grids"]) > 1:
        lines += [
            f"\nThese are the sums of {len(summary['grids'])} separate grids. Choose one with "
            "`--grid BUS`, or in a model with `grid = BUS` in the network block:"
        ]
        template = "  bus {substation}: {buses:,} buses, {load_kw:,.1f} kW"
        lines += [template.format(**grid) for grid in summary["grids"]]
    lines += ["", *summary["notes"]] if summary["notes"] else []
    return lines + [f"Wrote {path}" for path in summary["written"]]
