"""Sorting the expanded columns and rows into stages: the first, and each entry of each block.

A product or a convex term gets its column in the earliest stage that knows all its variables.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from mgdsl import limits
from mgdsl.compile.columns import RowGroup
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.linearize.bilinear import Stage
from mgdsl.compile.linearize.cases import as_cases
from mgdsl.compile.parts import FIRST, BlockEntry, Part, by_entry
from mgdsl.compile.refusals import cone_in_recourse, cone_on_means, mixed_expectation
from mgdsl.compile.rows import Expanded
from mgdsl.diagnostics import error
from mgdsl.ir.model import Objective
from mgdsl.ir.nodes import EXPECTATION
from mgdsl.labels import Key, entry_name
from mgdsl.milp.problem import Family

Rows = Mapping[str | None, list[RowGroup]]
Objectives = Mapping[str | None, tuple[Objective, Expanded]]


class Stages:
    """The `parts` of all stages. Those of the sets leave their expectations to `ambiguities`."""

    def __init__(self, evaluator: Evaluator, rows: Rows, objectives: Objectives) -> None:
        self._evaluator, self._model = evaluator, evaluator.model
        self._convex, self._products = evaluator.convex, evaluator.products
        self.parts: dict[BlockEntry, Part] = {FIRST: Part()}
        self.against: dict[BlockEntry, list[BlockEntry]] = {}  # for each robust block
        self.objectives: dict[BlockEntry, tuple[RowGroup, float]] = {}  # each with its constant
        self.ambiguities: dict[BlockEntry, Part] = defaultdict(Part)
        self.products: dict[BlockEntry, list[int]] = {}  # those that each stage needs
        self._list_entries()
        self._sort_columns()
        self._sort_rows(rows, objectives)
        self._first_atoms: set[int] = set()
        for entry in [*self.parts][1:]:
            (self._complete_block if entry in self.against else self._complete_set)(entry)
        first = self.parts[FIRST]
        self._add_atoms(first, self._convex.needed_by({*self._first_atoms, *self._used(FIRST)}))
        self._add_products(FIRST, Stage.FIRST, set().union(*self.products.values()))

    def _list_entries(self) -> None:
        compiler = ExpressionCompiler(self._evaluator)
        for name, block in {**self._model.uncertainties, **self._model.blocks}.items():
            keys = {chosen: compiler.key(key) for chosen, key in block.against.items()}
            for key, env in compiler.loop(block.index).entries("blocks", limits.MODEL_BLOCKS):
                self.parts[name, key] = Part()
                if name in self._model.blocks:
                    self.against[name, key] = [(chosen, at(env)) for chosen, at in keys.items()]
                for chosen, at in self.against.get((name, key), ()):
                    if (chosen, at) not in self.parts:
                        message = f"there is no `{entry_name(str(chosen), at)}` to stand against"
                        raise error(message, block.against[str(chosen)][0].span)

    def _width(self, stage: str | None) -> int:
        block = stage and (self._model.blocks.get(stage) or self._model.uncertainties[stage])
        return block.index.width if block else 0

    def _sort_columns(self) -> None:
        table = self._evaluator.columns
        for declared in (each for each in table.declared if not each.family.derived):
            for key, family, at in by_entry(declared.family, self._width(declared.stage)):
                self._part_for(declared.stage, key, family).add(family, declared.columns[at])
        risks: dict[str, list[int]] = defaultdict(list)
        stores = self._evaluator.risks.values()
        for column in sorted(c for s in stores for made in s.made.values() for c in made.values()):
            risks[table.owner(column).family.name].append(column)
        for columns in risks.values():
            keys = list(map(table.key, columns))
            self.parts[FIRST].add(replace(table.owner(columns[0]).family, keys=keys), columns)

    def _part_for(self, stage: str | None, key: Key, family: Family) -> Part:
        if (stage, key) not in self.parts:
            message = f"`{family.name}` is in `{entry_name(str(stage), key)}`, which does not exist"
            raise error(message, family.span, "the first part of a block says which entries it has")
        return self.parts[stage, key]

    def _sort_rows(self, rows: Rows, objectives: Objectives) -> None:
        for stage, groups in rows.items():
            for group in groups:
                relations = self._model.constraints[group.family.name].relations
                is_mean = any(EXPECTATION in r.difference.type.variables for r in relations)
                for key, family, at in by_entry(group.family, self._width(stage)):
                    part = self._part_for(stage, key, family)
                    part = self.ambiguities[stage, key] if is_mean else part
                    part.rows.append(group.between(at.start, at.stop) if key else group)
        for stage, (_, terms) in objectives.items():
            assert terms.constants is not None
            for key, family, at in by_entry(terms.rows.family, self._width(stage)):
                self._part_for(stage, key, family)
                row = terms.rows.between(at.start, at.stop)
                self.objectives[stage, key] = row, float(terms.constants[at.start])

    def _groups(self, entry: BlockEntry) -> list[RowGroup]:
        return [*self.parts[entry].rows, *self.objectives.get(entry, ())[:1]]

    def _used(self, entry: BlockEntry) -> set[int]:
        return _columns_in(self._groups(entry)) if self._convex.made else set()

    def _add_atoms(self, part: Part, atoms: list[int]) -> None:
        for family, columns, rows in self._convex.families(atoms):
            part.add(family, columns, rows)
        part.cones += [cone for column in atoms for cone in self._convex.made[column].cones]

    def _add_products(self, entry: BlockEntry, kind: Stage, more: Iterable[int] = ()) -> None:
        self.products[entry] = self._products.needed_by(self._groups(entry), more)
        self.linearize(self.parts[entry], entry, kind, self.products[entry])

    def linearize(self, part: Part, entry: BlockEntry, kind: Stage, products: list[int]) -> None:
        """Adds to `part` the columns and McCormick rows of those products that are of its kind."""
        own = (column for column in products if self._products.made[column].stage == kind)
        for family, columns in self._products.families(own, entry[0]):
            part.add(family, columns, self._products.rows(family, columns))

    def _complete_set(self, entry: BlockEntry) -> None:
        convex, averaged = self._convex, set[int]()
        if ambiguity := self.ambiguities.get(entry):
            atoms = convex.needed_by(_columns_in(ambiguity.rows))
            for rows in ambiguity.rows:
                self._require_means(rows)
            for atom in (convex.made[column] for column in atoms if convex.made[column].cones):
                raise cone_on_means(atom)
            self._add_atoms(ambiguity, atoms)
            averaged = {convex.means[c] for c in _columns_in(ambiguity.rows) & convex.means.keys()}
        self._add_atoms(self.parts[entry], convex.needed_by(self._used(entry) | averaged))
        self._add_products(entry, Stage.UNCERTAIN, averaged)

    def _require_means(self, rows: RowGroup) -> None:
        convex, used = self._convex, _columns_in([rows])
        for atom in convex.needed_by(used):
            used |= {c for terms in convex.made[atom].arguments for c, _ in terms if c}
        for column in sorted(used - convex.made.keys() - convex.means.keys()):
            bare = (convex.variables_in(column) or [column])[0]
            raise mixed_expectation(rows.family, self._evaluator.columns.name(bare))

    def _complete_block(self, entry: BlockEntry) -> None:
        part, made = self.parts[entry], self._convex.made
        objective = self._groups(entry)[len(part.rows) :]
        if made and not (part.columns or self._has_own_atoms(_columns_in(objective))):
            part.rows = as_cases(part.rows, self._convex) or part.rows
        atoms = self._convex.needed_by(self._used(entry))
        self._first_atoms.update(column for column in atoms if made[column].is_first)
        own = [column for column in atoms if not made[column].is_first]
        for atom in (made[column] for column in own if made[column].cones):
            raise cone_in_recourse(atom)
        self._add_atoms(part, own)
        self._add_products(entry, Stage.RECOURSE)

    def _has_own_atoms(self, columns: set[int]) -> bool:
        return not all(self._convex.made[c].is_first for c in self._convex.needed_by(columns))


def _columns_in(groups: Iterable[RowGroup]) -> set[int]:
    return {column for group in groups for column in group.column.tolist()}
