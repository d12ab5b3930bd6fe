"""Which variables a constraint, an objective or a let may mention."""

from collections.abc import Iterator

from mgdsl.diagnostics import Diagnostic, Note
from mgdsl.ir import nodes
from mgdsl.ir.model import Constraint, Let, Model, Objective
from mgdsl.ir.nodes import Expr

SHIELD_HINT = (
    "a set cannot depend on the plan. If a binary decision `shield` forces `u` to 0, keep `u` free "
    "in the set, and write `u * (1 - shield)` where a robust block uses it. That keeps the meaning "
    "if setting `u` to 0 breaks no constraint of the set, nor one on `expected`. Other kinds of "
    "dependence have no exact rewrite in general"
)


def visible_from(model: Model, block: str | None) -> set[str | None]:
    """The stages whose variables a block may mention. The first stage is None."""
    if block in model.uncertainties:
        return {block}
    return {None, block, *model.blocks[block].against} if block else {None}


def stages_of(model: Model, expr: Expr) -> set[str | None]:
    """The stages of an expression's variables. A risk measure counts as first-stage."""
    variables = map(model.variables.get, expr.type.variables - {nodes.EXPECTATION})
    return {variable.block if variable else None for variable in variables}


def stage_errors(model: Model) -> Iterator[Diagnostic]:
    """The errors of variables that are used in the wrong stage, or wrongly left of `=>`."""
    for constraint in model.constraints.values():
        condition = [constraint.condition] if constraint.condition else []
        for expr in (*condition, *(relation.difference for relation in constraint.relations)):
            yield from _misplaced(model, constraint, expr)
        yield from _not_binary(model, constraint)
    for objective in model.objectives.values():
        yield from _misplaced(model, objective, objective.value)
    for let in model.lets.values():
        yield from _mixed(model, let)


def _misplaced(model: Model, owner: Constraint | Objective, expr: Expr) -> Iterator[Diagnostic]:
    block, known = owner.block, visible_from(model, owner.block)
    if nodes.EXPECTATION in expr.type.variables and block not in model.uncertainties:
        yield _stray_expectation(expr)
        return
    for name in sorted(expr.type.variables):
        variable = model.variables.get(name)
        if block and nodes.is_risk(name):
            hint = "it may stand in the top objective or in a first-stage constraint"
            span = nodes.mention(expr, name).span
            yield Diagnostic(f"`{name}` cannot stand inside `{block}`", span, hint)
        elif variable and variable.block not in known:
            place = nodes.mention(expr, name)
            written = place.name if isinstance(place, nodes.Entry) else name
            through = f", through `{written}`" if written != name else ""
            message = f"{_place(model, block)} cannot mention {_role(model, name)}{through}"
            note = Note(f"`{name}` is declared here", variable.span)
            yield Diagnostic(message, place.span, _remedy(model, owner, variable.block), (note,))


def _stray_expectation(expr: Expr) -> Diagnostic:
    message = "outside an uncertainty set, `expected` takes the name of an objective"
    hint = (
        "if the expression is what its robust block minimizes or maximizes, name it as that "
        "block's objective, and use `expected(objective)` in the first stage. Any other "
        "expression of recourse has no exact rewrite"
    )
    return Diagnostic(message, nodes.mention(expr, nodes.EXPECTATION).span, hint)


def _place(model: Model, block: str | None) -> str:
    if block is None:
        return "the first stage"
    return f"the {'robust block' if block in model.blocks else 'uncertainty set'} `{block}`"


def _role(model: Model, name: str) -> str:
    block = model.variables[name].block
    if block is None:
        return f"the decision `{name}`"
    return f"the {'recourse' if block in model.blocks else 'uncertain'} variable `{name}`"


def _remedy(model: Model, owner: Constraint | Objective, home: str | None) -> str:
    if owner.block in model.uncertainties and home is None:
        return SHIELD_HINT
    if owner.block in model.uncertainties:
        merge = "; to tie two sets together, make them one" if home in model.uncertainties else ""
        return f"an uncertainty set may mention only its own variables{merge}"
    if owner.block and home in model.uncertainties:
        return f"add `{home}` to what it stands `against`"
    if owner.block:
        return "each robust block has its own recourse"
    block = f"`robust {home} {{ }}`" if home in model.blocks else f"a block `against {home}`"
    if isinstance(owner, Objective):
        return f"state that part as the objective of {block}, and use its `worst(...)` here"
    return f"move this constraint into {block}"


def _not_binary(model: Model, constraint: Constraint) -> Iterator[Diagnostic]:
    condition = constraint.condition
    for name in sorted(condition.type.variables) if condition else ():
        variable = model.variables.get(name)
        if condition and (not variable.integer if variable else name.endswith(")")):
            notes = (Note(f"`{name}` is declared here", variable.span),) if variable else ()
            message = f"the left of `=>` must be binary, and `{name}` is not"
            yield Diagnostic(message, nodes.mention(condition, name).span, None, notes)


def _mixed(model: Model, let: Let) -> Iterator[Diagnostic]:
    stages = stages_of(model, let.value)
    if nodes.EXPECTATION in let.value.type.variables and not stages <= model.uncertainties.keys():
        yield _stray_expectation(let.value)
    recourse = sorted(stage for stage in stages if stage and stage in model.blocks)
    if len(recourse) > 1:
        message = f"`{let.name}` mixes the recourse of `{recourse[0]}` and `{recourse[1]}`"
        yield Diagnostic(message, let.span, "each robust block has its own adversary")
