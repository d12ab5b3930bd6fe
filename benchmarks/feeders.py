"""Larger cases made from the examples, whose optimum is known."""

import csv
from collections.abc import Iterable
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
MODELS = Path(__file__).resolve().parent / "models"


def read_rows(name: str, models: Path = EXAMPLES) -> list[dict[str, str]]:
    """Returns the rows of a table in the data folder of the examples, or of other models."""
    with (models / "data" / name).open(encoding="utf-8") as table:
        return list(csv.DictReader(table))


def _write(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as table:
        csv.writer(table).writerows(rows)


def cut_feeder(folder: Path, pieces: int) -> Path:
    """ieee123 with each line cut into equal pieces, and a switch on the first piece of its line.

    The new buses have no load, and each may hold a DER.
    """
    text = (EXAMPLES / "ieee123.mgp").read_text(encoding="utf-8")
    buses: list[list[object]] = [["bus", "load_kw", "load_kvar"]]
    buses += [
        [row["bus"], row["load_kw"], row["load_kvar"]] for row in read_rows("ieee123/buses.csv")
    ]
    lines: list[list[object]] = [["from", "to", "r_ohm", "x_ohm"]]
    for row in read_rows("ieee123/lines.csv"):
        inner = [int(row["to"]) * 1000 + k for k in range(1, pieces)]
        path = [row["from"], *inner, row["to"]]
        buses += [[bus, 0, 0] for bus in inner]
        impedance = [float(row[name]) / pieces for name in ("r_ohm", "x_ohm")]
        lines += [[path[k], path[k + 1], *impedance] for k in range(pieces)]
        text = text.replace(f"({row['from']}, {row['to']})", f"({path[0]}, {path[1]})")
    _write(folder / f"buses_{pieces}.csv", buses)
    _write(folder / f"lines_{pieces}.csv", lines)
    for name in ("buses", "lines"):
        text = text.replace(f"data/ieee123/{name}.csv", f"{name}_{pieces}.csv")
    model = folder / f"cut_{pieces}.mgp"
    model.write_text(text.replace('"data/', f'"{EXAMPLES.as_posix()}/data/'), encoding="utf-8")
    return model


def daily_model(folder: Path, days: int) -> Path:
    """ieee33 on the first days of the year, each standing for itself."""
    hours = read_rows("profiles/year.csv")[: 24 * days]
    profiles = [
        [k // 24, k % 24, row["load"], row["wind"], row["pv"]] for k, row in enumerate(hours)
    ]
    _write(folder / f"hours_{days}.csv", [["day", "hour", "load", "wind", "pv"], *profiles])
    _write(
        folder / f"days_{days}.csv", [["day", "weight"], *([d, 365 / days] for d in range(days))]
    )
    text = (EXAMPLES / "ieee33.mgp").read_text(encoding="utf-8")
    text = text.replace("data/profiles/typical_days.csv", f"hours_{days}.csv")
    text = text.replace("data/profiles/days.csv", f"days_{days}.csv")
    model = folder / f"year_{days}.mgp"
    model.write_text(text.replace('"data/', f'"{EXAMPLES.as_posix()}/data/'), encoding="utf-8")
    return model
