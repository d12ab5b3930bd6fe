"""A model with its data: the program to solve, and the mapping from its numbers back to names."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgdsl.compile.errors import MissingValue
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.expansion import Expansion
from mgdsl.compile.inputs import Input, inputs_of
from mgdsl.compile.lets import LetReader
from mgdsl.compile.stores.python_data import assignments, unordered_sets
from mgdsl.compile.values import Values, data_values
from mgdsl.diagnostics import Diagnostic, error
from mgdsl.garbage import collection_paused
from mgdsl.ir.model import Model
from mgdsl.labels import Key
from mgdsl.milp.problem import Family, Floats
from mgdsl.milp.program import Block, Program

if TYPE_CHECKING:
    from mgdsl.data.network import Network

__all__ = ["Input", "Instance", "MissingValue", "Values", "instantiate"]


@collection_paused()
def instantiate(model: Model, data: Mapping[str, Any] | None = None) -> Instance:
    """Compiles a checked model. `data` gives values from Python, which beat even `--set`.

    Raises `ModelError`, which is a `MissingValue` if missing values are the only errors.
    """
    return Instance(model, data or {})


class Instance:
    """A model with its data, compiled to `program`. Made by `instantiate`."""

    def __init__(self, model: Model, data: Mapping[str, Any]) -> None:
        self.model = model
        self._evaluator = evaluator = Evaluator(model, assignments(model, data))
        assembly = Expansion(evaluator).run()
        self.program, self._lets = assembly.program, LetReader(evaluator, assembly)
        self.network: Network | None = evaluator.network()
        notes, files = (self.network.notes, self.network.files) if self.network else ((), ())
        self.warnings: tuple[Diagnostic, ...] = (
            *model.warnings,
            *evaluator.tables.warnings,
            *notes,
            *unordered_sets(model, data),
        )
        self.files: tuple[Path, ...] = tuple(
            dict.fromkeys((*model.files, *files, *evaluator.tables.files))
        )

    def with_program(self, program: Program) -> Instance:
        """This instance with a program whose first stage may have gained columns and rows.

        Raises if an added one has a name that the model declares, since results go by name.
        """
        model, stated = self.model, self.program.first
        declared = {*model.sets, *model.params, *model.variables, *model.lets}
        declared |= {*model.constraints, *model.objectives}
        added = (
            *program.first.columns.families[len(stated.columns.families) :],
            *program.first.rows.families[len(stated.rows.families) :],
        )
        for family in added:
            if family.name in declared:
                message = f"the model declares `{family.name}` already"
                raise error(message, family.span, "give what you add another name")
        extended = copy.copy(self)
        extended.program = program
        return extended

    def data(self) -> dict[str, Values]:
        """The values of the public sets and parameters. Entries with no value are left out."""
        return data_values(self._evaluator)

    def lets(
        self,
        x: Floats,
        block: Block | str | None = None,
        u: Floats | None = None,
        y: Floats | None = None,
        is_wanted: Callable[[str], bool] = lambda _: True,
    ) -> dict[str, Values]:
        """Evaluates public lets at the first-stage point `x`.

        Without a block, it gives the first-stage lets. With a robust block, it gives those that
        depend on the block's scenario `u` or its recourse `y`, as far as these are passed. An entry
        is left out if it needs a risk measure that is NaN in `x`, or another entry of a block.
        """
        name = block.name if isinstance(block, Block) else block
        return self._lets.values(x, name, u, y, is_wanted)

    def inputs(self, family: Family, key: Key) -> list[Input]:
        """The parameter entries that a row, or a column's bounds, depend on, directly or not."""
        return inputs_of(self._evaluator, family, key)
