"""The counterparts of the paper's tables, as Markdown."""

import os
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version

import published
from runs import Step

DERS = ("DG", "WT", "PV", "BS")
SAME = 2e-6  # two costs that are each within the default gap
CASES = {1: "one island", 2: "three predetermined islands", 3: "any three islands"}


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def entries(result: dict, name: str) -> dict:
    table = result["values"].get(name) or result["data"][name]
    return dict(zip(map(tuple, table["index"]), table["value"], strict=True))


def units(result: dict) -> dict[str, int]:
    return {der: entries(result, "count")[der,] for der in DERS}


def cases(results: dict[int, dict]) -> str:
    def costs(by_case: dict[int, float], case: int) -> list[str]:
        return [f"{by_case[case]:,.0f}", f"{by_case[case] / by_case[1] - 1:.2%}"]

    ours = {case: result["objective"] for case, result in results.items()}
    header = ["Case", *DERS, "$ a year", "over Case 1", "Paper: $ a year", "Paper: over Case 1"]
    rows = (
        [
            f"{case}: {CASES[case]}",
            *units(result).values(),
            *costs(ours, case),
            *costs(published.CASE_COSTS, case),
        ]
        for case, result in results.items()
    )
    return markdown(header, rows)


def economics(result: dict) -> str:
    weight, fuel = entries(result, "weight"), entries(result, "fuel")
    output, step = entries(result, "output"), entries(result, "step")[()]
    rows = []
    for der, count in units(result).items():
        total = sum(weight[day,] * step * kw for (own, day, _), kw in output.items() if own == der)
        kwh = total / max(count, 1)
        invest, operate = entries(result, "unit_cost")[der,], kwh * fuel.get((der,), 0)
        generates = der != "BS" and kwh > 0
        rows.append(
            [
                der,
                f"{count} ({published.CASE_1_UNITS[der]})",
                f"{invest:,.0f} ({published.UNIT_INVESTMENT[der]})",
                f"{operate:,.0f} ({published.UNIT_OPERATION[der]})" if generates else "-",
                f"{kwh / 1000:,.0f} ({published.UNIT_ENERGY[der]})",
                f"{(invest + operate) / kwh:.3f} ({published.AVERAGE_COST[der]})"
                if generates
                else "-",
            ]
        )
    return markdown(["DER", "Units", "Investment, $", "Operation, $", "MWh", "$/kWh"], rows)


def checks(verdicts: dict[int, dict]) -> str:
    rows = []
    for case, check in verdicts.items():
        failed = [each for each in check["scenarios"] if not each["feasible"]]
        closed = failed[0]["uncertain"]["closed"] if failed else {"index": [], "value": []}
        lines = zip(closed["index"], closed["value"], strict=True)
        opened = " and ".join(f"{i}-{j}" for (i, j), state in lines if not state)
        verdict = "holds in every formation" if check["robust"] else f"fails with {opened} open"
        rows.append([f"Case {case}", verdict])
    return markdown(["Plan", "Against all formations of three islands"], rows)


def installed(feeder: str, steps: list[Step]) -> str:
    theirs = published.UNITS[feeder]
    rows = (
        [
            s.islands,
            *units(s.robust).values(),
            *(each.get(s.islands, "") for each in theirs.values()),
        ]
        for s in steps
    )
    return markdown(["Islands", *DERS, *(f"Paper: {der}" for der in theirs)], rows)


def premiums(steps: list[Step]) -> str:
    rows = []
    for step in steps:
        robust, costs = step.robust["objective"], step.predetermined
        rows.append(
            [
                step.islands,
                f"{robust:,.0f}",
                f"all {step.cuts}" if len(costs) == step.cuts else f"{len(costs)} of {step.cuts:,}",
                f"{min(costs):,.0f}",
                f"{max(costs):,.0f}",
                sum(robust - cost <= SAME * robust for cost in costs),
            ]
        )
    header = "Islands", "Robust, $", "Cuts solved", "Cheapest, $", "Costliest, $"
    return markdown([*header, "Cuts that cost as much as robust"], rows)


def solve_effort(feeder: str, steps: list[Step]) -> str:
    rows = [
        ["Rounds", *(len(step.robust["iterations"]) for step in steps)],
        ["Seconds", *(f"{step.robust['seconds']:.1f}" for step in steps)],
        ["Paper: iterations", *published.ROUNDS[feeder]],
        ["Paper: seconds", *published.SECONDS[feeder]],
    ]
    return markdown(["Islands", *(str(step.islands) for step in steps)], rows)


def machine(seconds: float) -> str:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"Single runs with mgdsl {version('mgdsl')}, HiGHS {version('highspy')} and Python "
        f"{platform.python_version()}, on {platform.system()} {platform.machine()} with {cores} "
        f"cores. The whole study took {seconds:.0f} s."
    )
