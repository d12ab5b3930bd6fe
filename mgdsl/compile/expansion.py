"""The steps of compiling, in order: check the data, list the blocks, declare the columns, expand
the rows, and linearize the indicator constraints.

Each step goes on after an error, so that one run reports as many errors as it can.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mgdsl import limits
from mgdsl.compile.assembly import Assembly
from mgdsl.compile.checks import enforce
from mgdsl.compile.columns import RowGroup
from mgdsl.compile.curvature import check_curvature
from mgdsl.compile.entries import Entries
from mgdsl.compile.errors import LimitError, MissingValue, expanding
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.linearize.indicator import BigM
from mgdsl.compile.rows import Expanded, RowExpander
from mgdsl.compile.stores.sets_and_params import ParamStore, SetStore
from mgdsl.diagnostics import ModelError, Span
from mgdsl.ir.errors import ErrorLog
from mgdsl.ir.model import Objective

# Up to this size, every entry of a set or parameter is checked, whether it is needed or not.
# Beyond it, only the entries that are written out or needed are checked.
_MAX_CHECKED_ENTRIES = 100_000
_MAX_ERRORS_EACH = 5


class Expansion:
    """Turns a checked model and its data into rows and columns, and gathers every error."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._model = evaluator, evaluator.model
        self._errors = ErrorLog()
        self._only_missing = True

    def run(self) -> Assembly:
        """Runs all steps.

        Raises `ModelError`, which is a `MissingValue` if only values are missing.
        """
        self._check_data()
        if not self._only_missing:
            self._stop_at_errors()
        entries = self._list_entries()
        self._declare_columns()
        expanded, objectives = self._expand_rows()
        self._check_lets()
        self._stop_at_errors()
        rows = self._linearize_indicators(expanded)
        self._stop_at_errors()
        with expanding("the blocks", None):
            return Assembly(self._evaluator, entries, rows, objectives)

    def _linearize_indicators(
        self, expanded: list[tuple[str | None, Expanded]]
    ) -> dict[str | None, list[RowGroup]]:
        """The rows of each stage, with big-M rows in place of each indicator constraint."""
        tables = self._evaluator.columns, self._evaluator.convex
        declared = implied = BigM(*tables)
        filled = {each.rows.family.name for _, each in expanded if len(each.rows.lower)}
        if safeguards := filled & self._model.safeguards:
            implied = BigM(*tables)
            always = [each.rows for at, each in expanded if at is None and each.switches is None]
            implied.use_implied_bounds(always)
        rows: dict[str | None, list[RowGroup]] = {}
        for block, each in expanded:
            name = each.rows.family.name
            big_m = implied if name in safeguards else declared
            with self._trying(name, None):
                groups = (
                    [each.rows]
                    if each.switches is None
                    else big_m.linearize(each.rows, each.switches)
                )
                rows.setdefault(block, []).extend(groups)
        return rows

    @contextmanager
    def _trying(self, name: str, span: Span | None) -> Iterator[None]:
        """Logs the errors of one declaration and goes on, unless a size limit is passed."""
        try:
            with expanding(name, span):
                yield
        except ModelError as failure:
            if isinstance(failure, MissingValue) and name in self._model.safeguards:
                return  # if the model needs that value, a statement that needs it says so
            self._errors.extend(failure.diagnostics)
            self._only_missing &= isinstance(failure, MissingValue)
            if isinstance(failure, LimitError):
                self._stop_at_errors()

    def _stop_at_errors(self) -> None:
        self._errors.raise_any(MissingValue if self._only_missing else ModelError)

    def _check_data(self) -> None:
        evaluator, network = self._evaluator, self._model.network
        with self._trying("network", network.span if network else None):
            evaluator.network()
        stores: list[SetStore | ParamStore] = [*evaluator.sets.values(), *evaluator.params.values()]
        for store in stores:
            with (
                self._trying(store.declaration.name, store.declaration.span),
                suppress(MissingValue),
            ):
                self._check_entries(store)
        for check in self._model.checks:
            with self._trying("check", check.condition.span):
                enforce(check, evaluator)

    def _check_entries(self, store: SetStore | ParamStore) -> None:
        """Computes the entries of a set or parameter, which checks them against its declaration."""
        errors: list[ModelError] = []
        for key in store.keys(_MAX_CHECKED_ENTRIES):
            try:
                store.get(key)
            except MissingValue:
                continue
            except LimitError:
                raise
            except ModelError as failure:
                errors.append(failure)
                if len(errors) == _MAX_ERRORS_EACH:
                    break
        # One statement that is wrong for many entries is one error.
        places = {failure.diagnostics[0].span: failure for failure in reversed(errors)}
        if places:
            raise ModelError(*(each for failure in places.values() for each in failure.diagnostics))

    def _list_entries(self) -> Entries:
        """Lists the entries of the blocks. All that is inside a block depends on them."""
        entries = Entries(self._evaluator)
        for blocks in (self._model.uncertainties, self._model.blocks):
            for block in blocks.values():
                with self._trying(block.name, block.span):
                    entries.add(block)
            if self._errors.ordered() and any(block.index.items for block in blocks.values()):
                self._stop_at_errors()
        if not self._only_missing:
            self._stop_at_errors()
        return entries

    def _declare_columns(self) -> None:
        for store in self._evaluator.variables.values():
            with self._trying(store.declaration.name, store.declaration.span):
                store.set_bounds()
        for measure, name in self._model.measures:
            risks = self._evaluator.risks[name]
            if measure == "worst" and not risks.declaration.dims:
                risks.declare("worst", (), 0.0, risks.declaration.span)

    def _expand_rows(
        self,
    ) -> tuple[list[tuple[str | None, Expanded]], dict[str | None, tuple[Objective, Expanded]]]:
        evaluator, expander = self._evaluator, RowExpander(self._evaluator)
        expanded, objectives = [], {}
        for constraint in self._model.constraints.values():
            with self._trying(constraint.name, constraint.span):
                parts = expander.constraint(constraint)
                for relation, part in zip(constraint.relations, parts, strict=True):
                    check_curvature(constraint, relation.difference, part.rows, evaluator)
                    expanded.append((constraint.block, part))
        for objective in self._model.objectives.values():
            with self._trying(objective.name, objective.span):
                terms = expander.objective(objective)
                check_curvature(objective, objective.value, terms.rows, evaluator)
                objectives[objective.block] = objective, terms
        return expanded, objectives

    def _check_lets(self) -> None:
        """Evaluates the public lets. They are part of the result even if no row uses them."""
        evaluator = self._evaluator
        evaluator.point[:] = [0.0] * len(evaluator.columns)
        for name, store in evaluator.lets.items():
            let, expanded = store.declaration, evaluator.terms[name].known
            with self._trying(name, let.span), suppress(MissingValue):
                keys = store.index.keys("entries", limits.SET_MEMBERS) if let.is_shown else []
                for key in [key for key in keys if key not in expanded]:
                    store.get(key)
