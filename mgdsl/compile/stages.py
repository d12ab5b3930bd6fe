"""Sorting the expanded columns and rows into stages: the first, and each entry of each block.

A product or a convex term gets its column in the earliest stage that knows all its variables.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from mgdsl.compile.columns import RowGroup
from mgdsl.compile.entries import FIRST, BlockEntry, Entries
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.linearize.bilinear import Stage
from mgdsl.compile.linearize.cases import as_cases
from mgdsl.compile.parts import Part
from mgdsl.compile.refusals import cone_in_recourse, cone_on_means, mixed_expectation
from mgdsl.compile.rows import Expanded
from mgdsl.ir.model import Objective

Rows = Mapping[str | None, list[RowGroup]]
Objectives = Mapping[str | None, tuple[Objective, Expanded]]


class Stages:
    """The `parts` of all stages. Those of the sets leave their expectations to `ambiguities`."""

    def __init__(
        self, evaluator: Evaluator, entries: Entries, rows: Rows, objectives: Objectives
    ) -> None:
        self._evaluator, self._model = evaluator, evaluator.model
        self._convex, self._products = evaluator.convex, evaluator.products
        self._entries = entries
        self.parts = {entry: Part() for entry in (FIRST, *entries.sets, *entries.against)}
        self.objectives: dict[BlockEntry, tuple[RowGroup, float]] = {}  # each with its constant
        self.ambiguities: dict[BlockEntry, Part] = defaultdict(Part)
        self.products: dict[BlockEntry, list[int]] = {}  # those that each stage needs
        self._sort_columns()
        self._sort_rows(rows, objectives)
        self._first_atoms: set[int] = set()
        for entry in entries.sets:
            self._complete_set(entry)
        for entry in entries.against:
            self._complete_block(entry)
        first = self.parts[FIRST]
        self._add_atoms(first, self._convex.needed_by({*self._first_atoms, *self._used(FIRST)}))
        self._add_products(FIRST, Stage.FIRST, set().union(*self.products.values()))

    def _sort_columns(self) -> None:
        table = self._evaluator.columns
        for declared in table.declared:
            for entry, at in self._entries.split(declared.stage, family := declared.family):
                own = replace(family, keys=family.keys[at]) if entry[1] else family
                self.parts[entry].add(own, declared.columns[at])
        risks: dict[str, list[int]] = defaultdict(list)
        stores = self._evaluator.risks.values()
        for column in sorted(c for s in stores for made in s.made.values() for c in made.values()):
            risks[table.derived[column].name].append(column)
        for columns in risks.values():
            keys = list(map(table.key, columns))
            self.parts[FIRST].add(replace(table.derived[columns[0]], keys=keys), columns)

    def _sort_rows(self, rows: Rows, objectives: Objectives) -> None:
        for stage, groups in rows.items():
            for group in groups:
                is_mean = self._model.constraints[group.family.name].is_on_means
                for entry, at in self._entries.split(stage, group.family):
                    own = group.between(at.start, at.stop) if entry[1] else group
                    self._entries.require_own(entry, own)
                    (self.ambiguities if is_mean else self.parts)[entry].rows.append(own)
        for stage, (_, terms) in objectives.items():
            assert terms.constants is not None
            for entry, at in self._entries.split(stage, terms.rows.family):
                row = terms.rows.between(at.start, at.stop)
                self._entries.require_own(entry, row)
                self.objectives[entry] = row, float(terms.constants[at.start])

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
            for rows in ambiguity.rows:
                averaged |= self._averaged_in(rows)
            atoms = convex.needed_by(_columns_in(ambiguity.rows))
            for atom in (convex.made[column] for column in atoms if convex.made[column].cones):
                raise cone_on_means(atom.function, atom.span)
            self._add_atoms(ambiguity, atoms)
        self._add_atoms(self.parts[entry], convex.needed_by(self._used(entry) | averaged))
        self._add_products(entry, Stage.UNCERTAIN, averaged)

    def _averaged_in(self, rows: RowGroup) -> set[int]:
        """The columns whose expectations these rows restrict. They may mention nothing else."""
        convex, used = self._convex, _columns_in([rows])
        for atom in convex.needed_by(used):
            used |= convex.made[atom].columns
        if bare := [c for c in used if c not in convex.made and c not in convex.means]:
            name = self._evaluator.columns.name(convex.variables_in(bare)[0])
            raise mixed_expectation(rows.family, name)
        return {convex.means[column] for column in used if column in convex.means}

    def _complete_block(self, entry: BlockEntry) -> None:
        part, made = self.parts[entry], self._convex.made
        objective = self._groups(entry)[len(part.rows) :]
        if made and not (part.columns or self._has_own_atoms(_columns_in(objective))):
            part.rows = as_cases(part.rows, self._convex) or part.rows
        atoms = self._convex.needed_by(self._used(entry))
        self._first_atoms.update(column for column in atoms if made[column].is_first)
        own = [column for column in atoms if not made[column].is_first]
        for atom in (made[column] for column in own if made[column].cones):
            raise cone_in_recourse(atom.function, atom.span)
        self._add_atoms(part, own)
        self._add_products(entry, Stage.RECOURSE)

    def _has_own_atoms(self, columns: set[int]) -> bool:
        return not all(self._convex.made[c].is_first for c in self._convex.needed_by(columns))


def _columns_in(groups: Iterable[RowGroup]) -> set[int]:
    return {column for group in groups for column in group.column.tolist()}
