"""The counterparts of the paper's figures, as SVG by name."""

from runs import Step

from mgdsl.power.microgrid import Microgrid
from mgdsl.report.figures import Series, dispatch_chart, feeder_drawing, line_chart


def of_cases(results: dict[int, dict], case_2_check: dict) -> dict[str, str]:
    figures = {
        "3": plan(results[1], None, "Case 1: one island"),
        "5": plan(results[2], 0, "Case 2: three predetermined islands"),
        "5-verify": plan(
            case_2_check, 0, "The Case 2 plan in its worst formation of three islands"
        ),
        "6a": plan(results[3], 0, "Case 3: the first formation that the search found"),
        "6b": plan(results[3], -1, "Case 3: the last formation that the search found"),
    }
    grid = Microgrid(results[1])
    for letter, (day,) in zip("abcdefgh", grid.members("days"), strict=True):
        figures[f"4{letter}"] = dispatch_chart(grid, day, width=480, height=260)
    return figures


def of_sweeps(small: list[Step], large: list[Step]) -> dict[str, str]:
    bare = large[0].robust | {"values": {}}
    return {
        "7": convergence(small),
        "8": costs(small, "33 buses"),
        "9": plan(bare, None, "The 123-bus feeder"),
        "10": plan(
            large[-1].robust, -1, "123 buses: the plan for any seven islands, in one formation"
        ),
        "11": costs(large, "123 buses (from three islands on, see the table for the cuts solved)"),
    }


def plan(result: dict, scenario: int | None, title: str) -> str:
    shown = None if scenario is None or not result["scenarios"] else result["scenarios"][scenario]
    return feeder_drawing(Microgrid(result), shown, title=title)


def convergence(steps: list[Step]) -> str:
    series = [
        Series(f"islands = {s.islands}", [each["violation"] for each in s.robust["iterations"]])
        for s in steps
    ]
    rounds = range(1, max(len(each.values) for each in series) + 1)
    title = "33 buses: how far each round's plan falls short"
    return line_chart(rounds, series, title=title, x_label="round", y_label="violation")


def costs(steps: list[Step], title: str) -> str:
    series = [
        Series("robust", [step.robust["objective"] for step in steps]),
        Series("costliest cut", [max(step.predetermined) for step in steps], dashed=True),
        Series("cheapest cut", [min(step.predetermined) for step in steps], dashed=True),
    ]
    islands = [step.islands for step in steps]
    return line_chart(islands, series, title=title, x_label="islands", y_label="$ a year")
