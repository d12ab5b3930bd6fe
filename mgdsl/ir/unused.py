"""What a model makes use of, and warnings for the files and values that change nothing."""

from collections.abc import Iterable, Iterator

from mgdsl import functions
from mgdsl.diagnostics import Diagnostic, Span
from mgdsl.ir import nodes
from mgdsl.ir.model import Model, Param, Rank, Set
from mgdsl.ir.sources import Source
from mgdsl.syntax.tree import Node

_NEED_ORDER = [name for name, row in functions.ON_SETS.items() if row.needs_order]


def empty_files(sources: Iterable[Source]) -> Iterator[Diagnostic]:
    """Warns of files without statements. A failed save leaves one, and it solves as feasible."""
    for source in sources:
        if not source.statements:
            yield Diagnostic("this file has no statements", Span(source.file), severity="warning")


def idle_values(model: Model, shipped: set[str]) -> Iterator[Diagnostic]:
    """Warns of parameters that a user sets and that nothing depends on."""
    used = _used_params(model)
    for param in model.params.values():
        own = [
            each
            for each in param.assignments
            if each.span.file not in shipped
            and each.origin.rank not in (Rank.FILLED_IN, Rank.TABLES)
        ]
        if own and param.name not in used:
            span = param.span if own[-1].origin.rank == Rank.DECLARED else own[-1].span
            message = f"`{param.name}` is set but never used"
            yield Diagnostic(message, span, "no constraint or result depends on it", (), "warning")


def use_of_order(model: Model, name: str) -> Span | None:
    """The first place at which the model depends on the order of a set's members, if it does."""
    roots = [*_roots(model), *(part for param in model.params.values() for part in _data(param))]
    for node in (node for root in filter(None, roots) for node in nodes.within(root)):
        ordered = isinstance(node, nodes.Apply) and node.function in _NEED_ORDER
        if ordered and name in mentioned([node]):
            return node.span
    return None


def _roots(model: Model) -> list[Node | None]:
    """Every expression of the model, except those that give parameters their values."""
    waiting: list[Node | None] = [check.condition for check in model.checks]
    waiting += [field.value for field in model.network.fields.values()] if model.network else []
    for declared in model.sets.values():
        waiting += [*_data(declared), declared.within]
    for block in (*model.uncertainties.values(), *model.blocks.values()):
        waiting += [block.index, *(part for key in block.against.values() for part in key)]
    for variable in model.variables.values():
        waiting += [variable.index, variable.lower, variable.upper]
    for formula in (*model.lets.values(), *model.objectives.values()):
        waiting += [formula.index, formula.value]  # type: ignore[attr-defined]
    for constraint in model.constraints.values():
        waiting += [constraint.index, constraint.condition]
        waiting += [relation.difference for relation in constraint.relations]
    return waiting


def _used_params(model: Model) -> set[str]:
    waiting, used = _roots(model), set[str]()
    while waiting:
        for name in mentioned(filter(None, [waiting.pop()])):
            if name not in used and (param := model.params.get(name)):
                used.add(name)
                waiting += [*_data(param), param.lower, param.upper]
    return used


def mentioned(roots: Iterable[Node]) -> Iterator[str]:
    """The declared names that these expressions mention, with repeats."""
    found = (node for root in roots for node in nodes.within(root))
    return (node.name for node in found if isinstance(node, nodes.Entry))


def _data(declared: Set | Param) -> list[Node]:
    return [declared.index, *(part for a in declared.assignments for part in (a.target, a.value))]
