"""A checked model: every declaration that survives `replace` and `drop`, and no data."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from mgdsl.diagnostics import Diagnostic, Span
from mgdsl.ir.nodes import EXPECTATION, Expr, Loop, Measure, Value
from mgdsl.ir.types import Type
from mgdsl.labels import Label
from mgdsl.units import Unit


class Rank(IntEnum):
    """The kinds of place that a value can come from. A higher rank beats a lower one."""

    DECLARED = 0
    FILLED_IN = 1  # by the network block, where its files have nothing
    TABLES = 2
    ASSIGNED = 3
    OVERRIDDEN = 4
    FROM_PYTHON = 5


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a value comes from, as far as that decides which of two values counts."""

    rank: Rank
    file: str = ""
    uses: frozenset[str] = frozenset()

    def beats(self, other: "Origin") -> bool:
        """Whether this value wins: by a higher rank, or because its file uses the other's file."""
        return self.rank > other.rank or (self.rank == other.rank and other.file in self.uses)

    @property
    def strength(self) -> tuple[int, int]:
        """A sort key that is greater than that of every origin which this one beats."""
        return self.rank, len(self.uses)


@dataclass(frozen=True, slots=True)
class Assignment:
    """A value that is given to some or all entries of a set or a parameter."""

    span: Span
    origin: Origin
    target: Loop  # over the leading positions of the keys; for a declaration's value, its index
    value: Value


@dataclass(frozen=True)
class Declaration:
    """What every named statement has: its name, its place and its index."""

    name: str  # unique in the model, also where two files share a private name
    span: Span
    index: Loop
    dims: tuple[str, ...]

    @property
    def public(self) -> bool:
        return not self.name.startswith("_")


@dataclass(frozen=True)
class Set(Declaration):
    """An ordered set of labels or tuples, with the values that may fill it."""

    type: Type
    member_dims: tuple[str, ...]
    within: Expr | None
    assignments: tuple[Assignment, ...]
    additions: tuple[tuple[Label, Span], ...]  # members that blocks add to any value
    root: Expr | None  # its pairs are turned to point away from this label


@dataclass(frozen=True)
class Bounded(Declaration):
    """What parameters and variables share: a unit, integrality and bounds."""

    unit: Unit
    integer: bool
    binary: bool
    lower: Expr | None
    upper: Expr | None


@dataclass(frozen=True)
class Param(Bounded):
    """Data, with the values that may fill it."""

    type: Type
    assignments: tuple[Assignment, ...]


@dataclass(frozen=True)
class Variable(Bounded):
    """A decision, an uncertain variable or a recourse variable, according to its block."""

    block: str | None  # an uncertainty set or a robust block; None in the first stage


@dataclass(frozen=True)
class Let(Declaration):
    """A named expression, which the language calls a let."""

    unit: Unit
    value: Expr
    block: str | None = None  # the indexed block that declares it, whose index comes first

    @property
    def is_shown(self) -> bool:
        """Whether results hold its value. An expectation has none in any one scenario."""
        return self.public and EXPECTATION not in self.value.type.variables


@dataclass(frozen=True)
class Relation:
    """`difference <= 0`, `>= 0` or `== 0`."""

    difference: Expr
    operator: str


@dataclass(frozen=True)
class Constraint(Declaration):
    """One or more relations that must hold for each entry of its index."""

    block: str | None
    unit: Unit
    relations: tuple[Relation, ...]
    condition: Expr | None  # a number that is 1 where the relations must hold, and else 0

    @property
    def is_on_means(self) -> bool:
        """Whether it restricts the distributions on a set, and not its scenarios."""
        return any(EXPECTATION in each.difference.type.variables for each in self.relations)


@dataclass(frozen=True)
class Objective(Declaration):
    """What the first stage or a robust block minimizes or maximizes."""

    block: str | None
    unit: Unit
    maximize: bool
    value: Expr


@dataclass(frozen=True)
class Check:
    """An assertion on the data, with the message to show if it fails."""

    condition: Expr
    message: str


@dataclass(frozen=True)
class Block:
    """An uncertainty set, or a robust block with the sets that it stands against.

    It has one entry for each key of its index. The declarations inside have that index first.
    """

    name: str
    span: Span
    index: Loop
    # Each set, with the key of its entry in terms of `index`. An uncertainty set has none.
    against: Mapping[str, tuple[Expr, ...]]


@dataclass(frozen=True)
class NetworkField:
    """A field of the `network` block, with the folder that its paths are relative to."""

    value: Expr
    folder: Path


@dataclass(frozen=True)
class NetworkBlock:
    """The model's `network` blocks, merged into one."""

    span: Span
    fields: Mapping[str, NetworkField]  # empty if no file is named
    root: str  # the field that is also a parameter


@dataclass(frozen=True)
class Model:
    """The declarations of all the files of a model, checked and without data."""

    path: Path
    files: tuple[Path, ...]
    sets: Mapping[str, Set]
    params: Mapping[str, Param]
    variables: Mapping[str, Variable]
    lets: Mapping[str, Let]
    constraints: Mapping[str, Constraint]
    objectives: Mapping[str, Objective]
    checks: tuple[Check, ...]
    uncertainties: Mapping[str, Block]
    blocks: Mapping[str, Block]
    measures: tuple[tuple[Measure, str], ...]  # each risk measure in use, with its objective
    network: NetworkBlock | None
    # The library's private first-stage names. One that lacks its data is left out, without error.
    safeguards: frozenset[str]
    # Whether it only states equations, for another file to give data to.
    is_library: bool
    warnings: tuple[Diagnostic, ...]
