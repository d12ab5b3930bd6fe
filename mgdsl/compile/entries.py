"""The entries of the model's blocks, each of which is a stage of its own.

A block without an index has one entry, whose key is empty.
"""

from collections.abc import Iterator
from itertools import compress, groupby

from mgdsl import limits
from mgdsl.compile.columns import RowGroup
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.refusals import foreign_entry
from mgdsl.diagnostics import Note, error
from mgdsl.ir.model import Block
from mgdsl.labels import Key, entry_name
from mgdsl.milp.problem import Family

# The first stage as `(None, ())`, or the name of a block with the key of one of its entries.
BlockEntry = tuple[str | None, Key]
FIRST: BlockEntry = None, ()


def title(entry: BlockEntry) -> str:
    """The name of a block's entry in the program and in messages, such as `growth[2]`."""
    return entry_name(str(entry[0]), entry[1])


class Entries:
    """The entries of the uncertainty `sets`, and what each entry of a robust block is `against`."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._model = evaluator, evaluator.model
        self._blocks = {**self._model.uncertainties, **self._model.blocks}
        self.sets: dict[BlockEntry, None] = {}
        self.against: dict[BlockEntry, list[BlockEntry]] = {}

    def add(self, block: Block) -> None:
        """Lists the entries of a block. The sets that it stands against must have been added."""
        compiler = ExpressionCompiler(self._evaluator)
        keys = {chosen: compiler.key(key) for chosen, key in block.against.items()}
        for key, env in compiler.loop(block.index).entries("blocks", limits.MODEL_BLOCKS):
            entry = block.name, key
            if block.name in self._model.uncertainties:
                self.sets[entry] = None
                continue
            self.against[entry] = [(chosen, at(env[:])) for chosen, at in keys.items()]
            for chosen, faced in zip(keys, self.against[entry], strict=True):
                if faced not in self.sets:
                    message = f"there is no `{title(faced)}` for `{title(entry)}` to stand against"
                    note = Note(f"`{chosen}` is declared here", self._blocks[chosen].span)
                    raise error(message, block.against[chosen][0].span, None, note)

    def split(self, stage: str | None, family: Family) -> Iterator[tuple[BlockEntry, slice]]:
        """The entries of a block among which a family is shared out, each with its positions."""
        width, start = self._blocks[stage].index.width if stage else 0, 0
        if not width:
            yield (stage, ()), slice(0, len(family.keys))
            return
        for key, run in groupby(family.keys, lambda key: key[:width]):
            if (entry := (stage, key)) not in self.sets and entry not in self.against:
                message = f"`{family.name}` is in `{title(entry)}`, which does not exist"
                raise error(
                    message, family.span, "the first part of a block says which entries it has"
                )
            yield entry, slice(start, start := start + sum(1 for _ in run))

    def require_own(self, entry: BlockEntry, rows: RowGroup) -> None:
        """Raises `ModelError` if an entry's rows mention a variable that it cannot see."""
        known = {FIRST, entry, *self.against.get(entry, ())}
        if not any(key for _, key in known):
            return
        table, variables_in = self._evaluator.columns, self._evaluator.convex.variables_in
        for column in variables_in(rows.column.tolist()):
            if (home := self.home(column)) not in known:
                users = (column in variables_in(c for c, _ in terms) for terms in rows.sums())
                row = entry_name(rows.family.name, next(compress(rows.family.keys, users)))
                raise foreign_entry(row, rows.family.span, table.name(column), title(home))

    def home(self, column: int) -> BlockEntry:
        """The entry that declares a column. For any other column, it is the first stage."""
        table = self._evaluator.columns
        stage = table.stage[column]
        return (stage, table.key(column)[: self._blocks[stage].index.width]) if stage else FIRST
