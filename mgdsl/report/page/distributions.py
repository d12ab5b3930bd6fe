"""The section on expectations and CVaRs: the value and the worst distribution of each."""

from collections.abc import Sequence
from itertools import accumulate

from mgdsl.report.distributions import SUMMARY_HEADERS, Measured, measures_in, percent
from mgdsl.report.figures import Series, line_chart
from mgdsl.report.page.blocks import Block, Figure, Group, Section, Table, Text
from mgdsl.results.schema import Document
from mgdsl.words import plural

MAX_MEASURES = 24
MAX_DETAILED = 12
MAX_UNFOLDED = 3
MAX_ROWS = 12
MAX_NOTEBOOK_ROWS = 8
RESOLUTION = 400  # steps of a chart that are closer than one part in this many are drawn as one


def distributions(document: Document) -> Section | None:
    """Returns the section of the page, if the result has a worst distribution."""
    measures = measures_in(document)
    return _section(measures, MAX_MEASURES, MAX_DETAILED, MAX_ROWS, "tables/{}.csv")


def overview(document: Document) -> Section | None:
    """Returns the shorter section that a notebook shows."""
    rows = MAX_NOTEBOOK_ROWS
    return _section(measures_in(document), rows, MAX_UNFOLDED, rows, "result.distributions")


def _section(
    measures: list[Measured], listed: int, detailed: int, rows: int, rest: str
) -> Section | None:
    if not measures:
        return None
    words = (
        "Each measure is taken under the worst distribution that the model allows for this plan."
    )
    blocks: list[Block] = [Text(f"{words} Other distributions may be just as bad.")]
    if len(measures) > 1:
        lines = (each.in_a_line() for each in measures)
        headers = _headers(SUMMARY_HEADERS, numbers=[1])
        blocks.append(Table.first(listed, len(measures), headers, lines, rest.format("measures")))
    for each in measures[:detailed]:
        count, cells = len(each.entry["scenarios"]), list(each.rows(rows))
        note = f"All {count:,} are in {rest.format('distributions')}." * (count > len(cells))
        table = Table(_headers(each.headers, numbers=[1, 2, 3]), cells, note=note)
        summary, is_open = f"{each.name} = {each.value}", len(measures) <= MAX_UNFOLDED
        blocks.append(
            Group([Group([table, _chart(each)])], summary, plural(count, "scenario"), is_open)
        )
    return Section("distributions", "Worst distribution" + "s" * (len(measures) > 1), blocks)


def _headers(titles: Sequence[str], numbers: list[int]) -> list[str]:
    return [">" * (at in numbers) + title.capitalize() for at, title in enumerate(titles)]


def _chart(measured: Measured) -> Figure:
    """Draws the objective against the cumulative probability, and the measure as its mean."""
    entry, steps = measured.entry, _steps(measured)
    tail = 1 - entry["level"]
    # The line of the measure ends with the tail, which may be in the middle of a step.
    at_the_end = [step for step in steps if step[0] <= tail][-1][1]
    steps = sorted([*steps, (tail, at_the_end), (1.0, steps[-1][1])], key=lambda step: step[0])
    series = [
        Series("objective", [objective for _, objective in steps]),
        Series(
            measured.name, [entry["value"] if x <= tail else None for x, _ in steps], dashed=True
        ),
    ]
    chart = line_chart(
        [100 * x for x, _ in steps],
        series,
        title=f"Worst distribution of {measured.name}",
        x_label="cumulative probability (%), from the worst outcome on",
        y_label=entry["unit"] or "",
        steps=True,
        width=480,
        height=260,
    )
    over = f"the worst {percent(tail)} of outcomes" if measured.has_tail else "all outcomes"
    caption = "Each step is a scenario, and is as wide as its probability. "
    caption += f"The dashed line is the mean over {over}."
    return Figure(f"distribution-{measured.name}", chart, caption)


def _steps(measured: Measured) -> list[tuple[float, float]]:
    """The probability at which each scenario starts, and its objective, as far as they show."""
    scenarios = measured.entry["scenarios"]
    starts = accumulate((each["probability"] for each in scenarios), initial=0.0)
    objectives = [each["objective"] for each in scenarios]
    spread = max(objectives) - min(objectives) or 1.0
    cells: dict[tuple[int, int], tuple[float, float]] = {}
    for start, objective in zip(starts, objectives, strict=False):
        cell = int(RESOLUTION * start), int(RESOLUTION * (objective - objectives[0]) / spread)
        cells.setdefault(cell, (min(start, 1.0), objective))
    return list(cells.values())
