"""Puts numbers, entries and scenarios into words, for both the terminal and the page."""

import re
from collections.abc import Iterator, Mapping, Sequence

from mgdsl.labels import Key, Label, entry_name
from mgdsl.power import library as lib
from mgdsl.power.microgrid import IDLE
from mgdsl.power.study import names
from mgdsl.power.study.view import Study, microgrid_of
from mgdsl.results.document import declared_name, entries
from mgdsl.results.schema import DistributionEntry, Document, ScenarioEntry, Table
from mgdsl.words import plural, some

MAX_METHODS = 4  # that are listed for the entries of one indexed block

# In a study, these all follow from the hour at which the outage starts.
_OF_THE_START = {names.BEGINS, names.OUTAGE_LOAD, names.OUTAGE_WEATHER}

_CUSTOMIZED = (
    "The first stage was customized from Python, so this result is for the model with those "
    "additions, and not for the model file alone."
)
CUSTOMIZED_COSTS = (
    "These amounts leave out any terms that were added from Python, so they may not add up to the "
    "objective."
)


def number(value: float | None) -> str:
    """Formats a number to seven digits, or from 1,000 up to two decimals. None becomes a dash."""
    if value is None:
        return "-"
    if abs(value) >= 1000:
        return f"{value:,.2f}".removesuffix(".00") if abs(value) < 1e15 else f"{value:.6g}"
    return f"{round(value, 12) + 0.0:.7g}"


def amount(value: float | None, unit: str | None) -> str:
    """Formats a number with its unit."""
    return f"{number(value)} {unit}" if unit and value is not None else number(value)


def rounded(value: float, unit: str | None = None) -> str:
    """Formats an amount for a summary: to four digits, and with no decimals from 1,000 up."""
    return amount(round(value) if abs(value) >= 1000 else float(f"{value:.4g}"), unit)


def with_unit(name: str, unit: str | None) -> str:
    """Returns the title of a column or an axis, such as `power (kW)`."""
    return f"{name} ({unit})" if unit else name


def named(name: str, index: Sequence[Label]) -> str:
    """Returns the name of an entry, such as `build[DG, 3]`."""
    return entry_name(name, tuple(index))


def measure_name(entry: DistributionEntry) -> str:
    """Returns the name of an expectation or a CVaR, such as `cvar(rent[2], 0.9)`."""
    index = named("", entry["index"])
    return re.sub(r"(?=[,)])", lambda _: index, entry["name"], count=1)


def method_words(document: Document) -> Iterator[tuple[str, str]]:
    """Yields the names of blocks, and how they were solved. Entries of one block share a line."""
    declared: dict[str, dict[str, list[str]]] = {}
    for block, method in document["methods"].items():
        declared.setdefault(declared_name(block), {}).setdefault(method, []).append(block)
    for name, methods in declared.items():
        groups = list(methods.items())
        yield from ((some(blocks, 3), method) for method, blocks in groups[:MAX_METHODS])
        if rest := sum(len(blocks) for _, blocks in groups[MAX_METHODS:]):
            others = plural(rest, "other entry", "other entries")
            yield f"{others} of {name}", "see `methods` in the result's JSON"


def limit_words(site: Sequence[Label], kw: float) -> str:
    """Describes a source that the model limits in a scenario. An empty `site` is the substation."""
    source = f"{site[0]} at {site[1]}" if site else "the grid"
    return f"{source} is out" if kw <= IDLE else f"{source} gives at most {amount(kw, 'kW')}"


def is_customized(document: Document) -> bool:
    """Whether `Model.solve(customize=f)` let Python code add to the first stage."""
    return document["options"].get("customized", False)


def verdict(document: Document) -> str:
    """Says what is proved and what is not, and of which model if it was customized."""
    proved = _what_is_proved(document)
    return f"{proved} {_CUSTOMIZED}" if is_customized(document) else proved


def _what_is_proved(document: Document) -> str:
    status, robust = document["status"], bool(document.get("methods"))
    if status == "optimal":
        best = "Optimal" if document.get("goal") else "Feasible"
        return f"{best}, and proved robust in every scenario." if robust else f"{best}."
    if status == "infeasible":
        return f"Infeasible: no plan meets all the constraints{' in every scenario' * robust}."
    if status == "unbounded":
        return "Unbounded: the objective can be improved without end."
    stop = "Interrupted" if document.get("interrupted") else "Stopped at the time limit"
    if not (document["robust"] or document["values"]):
        return f"{stop}, before any plan was found."
    if document["robust"]:
        holds = "proved robust" if robust else "feasible"
        return f"{stop}. This plan is {holds}, but not proved optimal."
    return f"{stop}. This plan is NOT proved robust, and its true cost is not known."


def shown_objective(document: Document) -> float | None:
    """The plan's objective. A stored result may hold one for an unproved plan, which is no cost."""
    return document["objective"] if document["robust"] else None


def scenario_words(document: Document, scenario: ScenarioEntry) -> str:
    """Describes a scenario by the entries of each uncertain variable that differ from the rest."""
    return ScenarioWords(document, scenario)(scenario["uncertain"])


class ScenarioWords:
    """Describes scenarios of one block, whose tables may leave out the entries that are 0.

    `example` is any scenario of the block that has all its entries.
    """

    def __init__(self, document: Document, example: ScenarioEntry | None) -> None:
        self._shapes = example["uncertain"] if example else {}
        self._is_known, grid = example is not None, microgrid_of(document)
        self._has_lines = bool(grid and example and grid.closed_lines(example) is not None)
        self._study = grid if isinstance(grid, Study) else None

    def __call__(self, tables: Mapping[str, Table]) -> str:
        parts, study = [], self._study
        start = study.start_in(tables) if study else None
        for name, shape in (self._shapes or tables).items():
            if study and start and name in _OF_THE_START:
                parts += [f"from {study.when(start)}"] * (name == names.BEGINS)
                continue
            values = entries(tables[name]) if name in tables else {}
            parts.append(self._of_variable(name, shape, values))
        return "; ".join(parts) or ("the only scenario" if self._is_known else "every value is 0")

    def _of_variable(self, name: str, shape: Table, values: Mapping[Key, float]) -> str:
        zeros = (key for key in map(tuple, shape["index"]) if not values.get(key))
        if name == lib.CLOSED and self._has_lines:
            lines = [f"{i}-{j}" for i, j in zeros]
            return f"open: {some(lines, 12)}" if lines else "no line open"
        is_binary = self._is_known and set(values.values()) <= {0, 1}
        usual = int(is_binary and 2 * sum(values.values()) > len(shape["index"]) > 3)
        odd = {key: value for key, value in values.items() if abs(value) > 1e-9}
        odd = dict.fromkeys(zeros, 0) if usual else odd
        texts = [f"{entry_name(name, key)} = {amount(v, shape['unit'])}" for key, v in odd.items()]
        rest = f" (the rest {usual})" if usual else ""
        whole = named(name, shape["index"][0]) if len(shape["index"]) == 1 else name
        return some(texts) + rest if texts else f"{whole} = {usual}"
