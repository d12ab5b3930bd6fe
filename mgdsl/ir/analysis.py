"""Checking every statement of the files, and putting the model together."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TypeVar

from mgdsl.diagnostics import ModelError, Note, error
from mgdsl.ir import model, network, nodes
from mgdsl.ir.assignments import AssignmentTable
from mgdsl.ir.block_index import targets
from mgdsl.ir.coercion import as_key, as_truth
from mgdsl.ir.copies import STAGED
from mgdsl.ir.declarations import Additions, Declarations
from mgdsl.ir.errors import ErrorLog, nearest
from mgdsl.ir.expressions import Scope
from mgdsl.ir.model import Model
from mgdsl.ir.placed import Symbol
from mgdsl.ir.safeguards import without_broken_safeguards
from mgdsl.ir.signatures import Signatures
from mgdsl.ir.sources import Source
from mgdsl.ir.stages import stage_errors
from mgdsl.ir.symbols import Symbols
from mgdsl.ir.types import TRUTH
from mgdsl.ir.unused import empty_files, idle_values
from mgdsl.labels import label
from mgdsl.syntax import tree

D = TypeVar("D", bound=model.Declaration)


def analyse(path: Path, sources: list[Source]) -> Model:
    """Checks the files as one model. Raises `ModelError` with every error found."""
    try:
        return _analyse(path, sources)
    except ModelError as failure:
        if (trimmed := without_broken_safeguards(sources, failure.diagnostics)) is None:
            raise
        try:
            return analyse(path, trimmed)
        except ModelError as remaining:
            # An error that is new may only say that something has been left out.
            known = [each for each in remaining.diagnostics if each in failure.diagnostics]
            is_clear = len(known) == len(remaining.diagnostics)
            raise (remaining if is_clear else failure) from None


def _analyse(path: Path, sources: list[Source]) -> Model:
    analysis = _Analysis(sources)
    checked = analysis.build(path)
    analysis.errors.extend(stage_errors(checked))
    analysis.errors.raise_any()
    shipped = {source.file for source in sources if source.shipped}
    idle = (*empty_files(sources), *idle_values(checked, shipped))
    decoded = (note for source in sources for note in source.notes)
    return replace(checked, warnings=tuple(dict.fromkeys((*decoded, *checked.warnings, *idle))))


class _Analysis:
    def __init__(self, sources: list[Source]) -> None:
        self.sources = sources
        self.errors = ErrorLog()
        self.symbols = Symbols(sources, self.errors)
        self.assignments = AssignmentTable(self.symbols, self.errors)
        self.signatures = Signatures(self.symbols, self.assignments, self.errors)

    def build(self, path: Path) -> Model:
        """Checks every declaration, and builds the model from those that have no errors."""
        checker = Declarations(self.signatures, self.assignments, self._ders(), self.errors)
        declared = []
        for symbol in self.symbols:
            if not isinstance(symbol.placed.node, tree.Block):
                with self.errors.caught():
                    declared.append(checker.check(symbol))

        def all_of(kind: type[D]) -> Mapping[str, D]:
            return MappingProxyType({d.name: d for d in declared if isinstance(d, kind)})

        self._check_objectives()
        checks, network_block = tuple(self._checks()), self._network()
        uncertainties, blocks = (MappingProxyType(dict(self._blocks(kind))) for kind in STAGED)
        if not all(
            getattr(each, "block", None) in (None, *uncertainties, *blocks) for each in declared
        ):
            self.errors.raise_any()  # a block's name is declared twice
        return Model(
            path=path,
            files=tuple(dict.fromkeys(source.path for source in self.sources if source.path)),
            sets=all_of(model.Set),
            params=all_of(model.Param),
            variables=all_of(model.Variable),
            lets=all_of(model.Let),
            constraints=all_of(model.Constraint),
            objectives=all_of(model.Objective),
            checks=checks,
            uncertainties=uncertainties,
            blocks=blocks,
            measures=tuple(self.signatures.measures),
            network=network_block,
            safeguards=frozenset(
                symbol.name
                for symbol in self.symbols
                if symbol.name.startswith("_")
                and symbol.placed.source.shipped
                and symbol.placed.block is None
            ),
            is_library=self._is_library(network_block),
            warnings=(*self.symbols.warnings, *self.assignments.beaten_replacements()),
        )

    def _of_kind(self, kind: str) -> list[Symbol]:
        return [symbol for symbol in self.symbols if symbol.kind == kind]

    def _is_library(self, network_block: model.NetworkBlock | None) -> bool:
        """Whether the model only states equations, and leaves the data to a file that uses it.

        That is so if it has a `network` block and gives it no data; or, without such a block, if it
        has no first-stage objective and assigns nothing.
        """
        assigned = {symbol.name for symbol in self.assignments.assigned}
        if network_block is None:
            return not assigned and all(each.placed.block for each in self._of_kind("objective"))
        has_data = (
            network_block.fields or assigned & {*network.TABLE_FIELDS} or self._of_kind("der")
        )
        return not has_data

    def _ders(self) -> Additions:
        """The members that `der` blocks add to each set."""
        additions: Additions = {}
        for der in self._of_kind("der"):
            for part in der.parts:
                assert isinstance(part.node, tree.Block)
                with self.errors.caught():
                    everything = tree.Name(part.name.span, network.DERS)
                    named = [each for each in part.node.targets if isinstance(each, tree.Name)]
                    for kind in self._kinds([everything, *named], part.source):
                        members = additions.setdefault(kind, {})
                        members.setdefault(label(part.name.text), part.name.span)
        return additions

    def _kinds(self, names: list[tree.Name], source: Source) -> list[Symbol]:
        """The sets named, and all that they are declared within."""
        kinds = [self.symbols.find(name, source) for name in names]
        for name, kind in zip(names, kinds, strict=True):
            if not self._holds_labels(kind):
                message = f"a DER cannot be in `{name.text}`, which is no plain set of labels"
                raise error(message, name.span, None, kind.note)
        for kind in kinds:
            parents = map(self.signatures.by_name.get, _supersets(self.signatures.within(kind)))
            kinds += [parent for parent in parents if parent and parent not in kinds]
        return kinds

    def _holds_labels(self, symbol: Symbol) -> bool:
        if symbol.kind != "set" or self.signatures.width(symbol):
            return False
        return self.signatures.type(symbol).width == 1

    def _check_objectives(self) -> None:
        first: dict[Symbol | None, Symbol] = {}
        for objective in self._of_kind("objective"):
            stage = self.symbols.stage(objective.placed)
            if stage and stage.kind == "uncertainty":
                self.errors.add("an uncertainty set has no objective", objective.span)
            elif (other := first.setdefault(stage, objective)) is not objective:
                message = f"{f'`{stage.name}`' if stage else 'the model'} has two objectives"
                hint = f"remove one, or write `drop {other.name}` if a used file declares it"
                self.errors.add(message, objective.span, hint, Note("the other one", other.span))

    def _checks(self) -> Iterator[model.Check]:
        for placed in self.symbols.statements:
            if isinstance(node := placed.node, tree.Check):
                with self.errors.caught():
                    index, scope = self.signatures.blocks.around(placed)
                    condition = as_truth(scope.check(node.condition))
                    if index.items:
                        condition = nodes.Fold(condition.span, TRUTH, "all", index, condition)
                    yield model.Check(condition, node.message.text)

    def _blocks(self, kind: str) -> Iterator[tuple[str, model.Block]]:
        for symbol in self._of_kind(kind):
            index, against = nodes.scalar_index(symbol.span), {}
            with self.errors.caught():
                index = self.signatures.blocks.index(symbol)
            with self.errors.caught():
                chosen = self.signatures.blocks.against(symbol)
                against = {each.name: key or () for each, key in chosen.items()}
            if kind == "robust" and not any(targets(symbol)):
                hint = nearest(symbol.name, (each.name for each in self._of_kind(kind)))
                message = f"the robust block `{symbol.name}` stands against no uncertainty set"
                self.errors.add(message, symbol.span, hint or "add `against` and its name")
            yield symbol.name, model.Block(symbol.name, symbol.span, index, against)

    def _network(self) -> model.NetworkBlock | None:
        blocks = [
            placed.node.keyword.span for placed in self.symbols.statements
            if isinstance(placed.node, tree.Block) and placed.kind == "network"
        ]  # fmt: skip
        fields = {}
        for name, given in self.assignments.fields.items():
            with self.errors.caught():
                value = Scope(self.signatures, given.source).check(given.value)
                value = value if value.type.kind == "set" else as_key(value)
                fields[name] = model.NetworkField(value, given.source.folder)
        return (
            model.NetworkBlock(blocks[-1], MappingProxyType(fields), network.ROOT)
            if blocks
            else None
        )


def _supersets(within: nodes.Expr | None) -> list[str]:
    """The named sets that a `within` clause certainly lies in."""
    if isinstance(within, nodes.Apply) and within.function in ("&", "-"):
        parts = within.arguments if within.function == "&" else within.arguments[:1]
        return [name for part in parts for name in _supersets(part)]
    return [within.name] if isinstance(within, nodes.Entry) and not within.arguments else []
