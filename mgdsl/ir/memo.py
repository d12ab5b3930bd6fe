"""Remembers what has been worked out about each symbol, and finds definitions that are circular."""

from collections.abc import Callable
from typing import Any, TypeVar

from mgdsl.diagnostics import ModelError, Note, error
from mgdsl.ir.demand import Demand
from mgdsl.ir.errors import ErrorLog
from mgdsl.ir.placed import Symbol

T = TypeVar("T")
_Task = tuple[Callable[[Symbol], Any], Symbol]


class Memo:
    """The results of functions of a symbol, each found when it is first needed."""

    def __init__(self, errors: ErrorLog) -> None:
        self.known: dict[_Task, Any] = {}
        self._errors, self._demand = errors, Demand()

    def once(self, find: Callable[[Symbol], T], symbol: Symbol) -> T:
        """Remembers `find(symbol)`. A failure is logged once, and raises an empty `ModelError`."""
        task = find, symbol
        if task not in self.known:
            if self.is_open(find, symbol):
                raise self._cycle(symbol)
            self._demand.run(self._remember, task)
        if self.known[task] is None:
            raise ModelError
        return self.known[task]

    def is_open(self, find: Callable[[Symbol], Any], symbol: Symbol) -> bool:
        """Whether `find(symbol)` is being worked out now."""
        return (self._remember, (find, symbol)) in self._demand.active

    def working_on(self) -> list[Symbol]:
        """The symbols of the open tasks, the innermost last."""
        tasks: list[Any] = list(self._demand.active)
        return [symbol for _, (_, symbol) in tasks]

    def _remember(self, task: _Task) -> None:
        found = None
        with self._errors.caught():
            found = task[0](task[1])
        self.known[task] = found

    def _cycle(self, symbol: Symbol) -> ModelError:
        chain = self.working_on()
        others = dict.fromkeys(each for each in chain[chain.index(symbol) :] if each is not symbol)
        notes = (Note(f"through `{each.name}`", each.span) for each in list(others)[:5])
        return error(f"`{symbol.name}` is defined in terms of itself", symbol.span, None, *notes)
