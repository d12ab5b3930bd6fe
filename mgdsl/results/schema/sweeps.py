"""The index of a sweep, which is stored as `sweep.json`."""

from typing import Literal, TypedDict

from mgdsl.results.schema.parts import GoalEntry, OptionsEntry


class SweepRow(TypedDict):
    """The summary of one point of a sweep. A value is None where it is unknown."""

    point: dict[str, str]  # each varied name with its value
    status: Literal["optimal", "infeasible", "unbounded", "limit", "error", "pending"]
    objective: float | None
    gap: float | None
    rounds: int | None
    seconds: float | None
    bound: float | None
    goal: GoalEntry | None
    robust: bool | None
    sites: str | None  # where the units of a microgrid are built, in words
    result: str | None  # the folder of the point's result, relative to that of the sweep
    message: str | None  # the first error, if the status is "error"
    built: dict[
        str, float
    ]  # the risk measures and first-stage values that get a column in the table


class SweepIndex(TypedDict):
    """A sweep as a whole. It is complete if every point is optimal, infeasible or unbounded."""

    format: int
    status: Literal["complete", "limit", "error"]
    version: str
    model: str
    options: OptionsEntry
    points: list[SweepRow]
