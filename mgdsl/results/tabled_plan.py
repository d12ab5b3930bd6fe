"""Reading a plan from a table that a person made, in which the roles of the columns are unstated.

A column may hold the names of variables, one position of an index, the values, or only remarks. The
roles are inferred from the headers, and from which cells are labels of the model. If a table could
be read in two ways, it is refused.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product

from mgdsl.data.cells import Cell, CellError, is_number, label_of, text_of
from mgdsl.data.headers import parse_header
from mgdsl.data.tables import Table
from mgdsl.diagnostics import error
from mgdsl.labels import Key, Label, entry_name
from mgdsl.milp.problem import Columns
from mgdsl.results.typed_plan import PlanEntry
from mgdsl.words import some

_VALUE_HEADERS = ("value", "count", "units", "amount", "quantity", "qty")
# What people type to mark a row as chosen or not.
_TICKS = {"", "yes", "no", "y", "n", "x", "true", "false", "✓", "-"}
_BRACKET = re.compile(r"[(\[\uff08\uff3b]")  # which opens a unit, in plain or full-width type
_MAX_COLUMN_CHOICES = 5000  # ways to match columns with the index of one variable


@dataclass(frozen=True)
class _Variable:
    """What is needed of a first-stage variable to recognize it in a table."""

    name: str
    dims: tuple[str, ...]
    keys: set[Key]
    binary: bool


@dataclass(frozen=True)
class _Fit:
    """One way to read some columns as a variable's index."""

    variable: _Variable
    headers: tuple[str, ...]
    entries: int  # how many different entries of the variable the rows name

    @property
    def named(self) -> int:
        """How many of the headers are named after the set that they stand for."""
        return sum(map(_is_named_after, self.headers, self.variable.dims))


def tabled_values(table: Table, columns: Columns) -> tuple[list[PlanEntry], list[str]]:
    """Returns the entries of the plan, and a sentence that names any columns that were not read.

    The variable is named in each row, or by the header of the values, or by the file. Failing that,
    it is the one whose index the rows fit. In a table with no column of values, every value is 1.
    """
    variables = {
        family.name: _Variable(
            family.name,
            family.dims,
            set(family.keys),
            bool((columns.integer[where] & (columns.upper[where] <= 1)).all()),
        )
        for family, where in columns.slices()
        if family.public and family.keys
    }
    headers = [header for header in table.headers if header]
    widths = {family.name: len(family.dims) for family in columns.families if family.public}
    spelled = {parse_header(name).full: name for name in widths}
    stems = {header: parse_header(_BRACKET.split(header)[0]).full for header in headers}
    wide = {header: spelled[stem] for header, stem in stems.items() if stem in spelled}
    shares_index = len({widths[name] for name in wide.values()}) == 1
    if len(wide) > 1 and shares_index and variables.keys() & wide.values():
        return _side_by_side(table, wide, variables)
    naming, valued, stated = _roles(table, headers, variables)
    others = [header for header in headers if header not in (naming, valued)]
    values = table.numbers(valued) if valued else [1.0] * len(table)
    unit = table.unit(valued) if valued and valued not in variables else None
    listed = []
    if naming:
        names = [text_of(name).strip() for name in table.column(naming)]
        keyed, keys = _mixed_keys(table, others, variables)
    else:
        fit = _fitting(table, others, variables, stated)
        keyed, names = list(fit.headers), [fit.variable.name] * len(table)
        keys = table.keys(keyed)
        listed.append(PlanEntry(fit.variable.name, None, 0.0, None, table.header_span()))
    unread = [header for header in others if header not in keyed]
    binary = all(variables[name].binary for name in names if name in variables)
    for header in () if valued else unread:
        if _may_hold_values(table.column(header), binary):
            hint = "if so, head it `value`; if not, add a column `value` or take this one out"
            raise error(f"`{header}` may hold the plan's values", table.header_span(header), hint)
    for row, (name, key) in enumerate(zip(names, keys, strict=True)):
        listed.append(PlanEntry(name, key, values[row], unit, table.span(row)))
    return listed, [f"columns not read: {some(unread)}"] if unread else []


def _side_by_side(
    table: Table, wide: dict[str, str], variables: dict[str, _Variable]
) -> tuple[list[PlanEntry], list[str]]:
    """Reads a table with a column for each of several variables, which `wide` names by header.

    A cell is 0 or empty where its variable has no such entry.
    """
    others = [header for header in table.headers if header and header not in wide]
    known = (variables[name] for name in wide.values() if name in variables)
    widest = max(known, key=lambda each: len(each.keys))
    keyed = _fitting(table, others, {widest.name: widest}, widest.name).headers
    listed, keys = [], table.keys(keyed)
    for header, name in wide.items():
        unit = table.unit(header) if _BRACKET.search(header) else None
        listed.append(PlanEntry(name, None, 0.0, None, table.header_span(header)))
        for row, (key, value) in enumerate(zip(keys, table.numbers_or_blanks(header), strict=True)):
            at = table.span(row, header)
            if value is not None:
                listed.append(PlanEntry(name, key, value, unit, at, saved=True))
            elif name in variables and key in variables[name].keys:
                raise error(f"{entry_name(name, key)} is blank", at, "a blank is never taken as 0")
    unread = [header for header in others if header not in keyed]
    return listed, [f"columns not read: {some(unread)}"] if unread else []


def _roles(
    table: Table, headers: list[str], variables: dict[str, _Variable]
) -> tuple[str | None, str | None, str | None]:
    """Returns the header of the variables' names, the header of the values, and the variable.

    The variable is the one that a header or the name of the file states. Each of the three is None
    if the table has no such thing.
    """
    if headers and (name := headers[-1].split(" (")[0]) in variables:  # as `--out` writes it
        return None, headers[-1], name
    stems = {parse_header(header).stem: header for header in reversed(headers)}
    spelled = {parse_header(name).full: name for name in variables}
    naming = stems.get("variable")
    if "name" in stems and variables.keys() & {*_labels(table, stems["name"])}:
        naming = naming or stems["name"]
    stem = next((stem for stem in (*spelled, *_VALUE_HEADERS) if stem in stems), None)
    stated = spelled.get(stem or "") or spelled.get(parse_header(table.path.stem).full)
    return naming, stems[stem] if stem else None, stated


def _labels(table: Table, header: str) -> list[Label]:
    labels = list[Label](map(text_of, table.column(header)))
    for row, cell in enumerate(table.column(header)):
        with suppress(CellError):  # a bad cell is reported later, if its column is used
            labels[row] = label_of(cell)
    return labels


def _mixed_keys(
    table: Table, headers: list[str], variables: dict[str, _Variable]
) -> tuple[list[str], list[Key]]:
    """Returns the index columns and each row's key, for a table of several variables.

    Their indices may differ in length, so a key leaves out the empty cells of its row.
    """
    known = {each for variable in variables.values() for key in variable.keys for each in key}
    labels = {header: _labels(table, header) for header in headers}
    keyed = [h for h in headers if h.lower().startswith("index") or known.intersection(labels[h])]
    rows = range(len(table))
    return keyed, [tuple(labels[h][row] for h in keyed if labels[h][row] != "") for row in rows]


def _fitting(
    table: Table, headers: list[str], variables: dict[str, _Variable], stated: str | None
) -> _Fit:
    """Returns the variable and the index columns that fit the rows best.

    A fit that uses every column is preferred. Raises `ModelError` if none fits, or if two fit about
    equally well.
    """
    if stated and not len(table):
        return _Fit(variables[stated], (), 0)
    labels = {header: _labels(table, header) for header in headers}
    fits = [fit for variable in variables.values() for fit in _fits(variable, labels)]
    if stated and (width := len(variables[stated].dims)) in (0, len(headers)):
        # The stated variable is a candidate even if no row fits it. A scalar has no index to fit,
        # and a mistyped label is best reported at its own row.
        fits.append(_Fit(variables[stated], tuple(headers[:width]), 0))

    def rank(fit: _Fit) -> tuple[int, ...]:
        is_stated = fit.variable.name == stated
        if len(fit.headers) == len(headers):
            return 1, is_stated, fit.entries, fit.named
        return 0, fit.named, fit.entries, len(fit.headers), is_stated

    hint = "give a column for each index, and head the values with the variable's name"
    if not fits:
        raise error("the rows of this plan fit no variable", table.header_span(), hint)
    best = max(fits, key=rank)
    if len(names := dict.fromkeys(f.variable.name for f in fits if rank(f) == rank(best))) > 1:
        message = f"the rows of this plan could be {' or '.join(names)}"
        raise error(message, table.header_span(), hint)
    for fit in fits:
        close = fit.named == best.named and 2 * fit.entries >= best.entries
        if fit.variable is best.variable and close and {*fit.headers} != {*best.headers}:
            ways = " or ".join(f"({', '.join(each.headers)})" for each in (best, fit))
            hint = f"head its columns {', '.join(best.variable.dims)}, or take out the others"
            message = f"the index of {best.variable.name} could be {ways}"
            raise error(message, table.header_span(), hint)
    return best


def _fits(variable: _Variable, labels: dict[str, list[Label]]) -> Iterator[_Fit]:
    """Yields each plausible way to read columns as the variable's index."""
    members = map(set, zip(*variable.keys, strict=True))
    choices = [
        [h for h, cells in labels.items() if _is_named_after(h, dim) or known.intersection(cells)]
        for dim, known in zip(variable.dims, members, strict=False)
    ]
    for headers in islice(product(*choices), _MAX_COLUMN_CHOICES):
        rows = zip(*(labels[header] for header in headers), strict=True)
        fit = _Fit(variable, headers, len(variable.keys.intersection(rows)))
        if len({*headers}) == len(headers) and (fit.entries or fit.named == len(headers) > 0):
            yield fit


def _is_named_after(header: str, dim: str) -> bool:
    name = parse_header(header).full
    return parse_header(dim).full in (name, f"{name}s", f"{name}es")


def _may_hold_values(cells: list[Cell], binary: bool) -> bool:
    """Tells whether an unread column might be meant as the plan's values.

    Ticks and one-digit counts might be. Other numbers might be too, unless the variable is binary.
    For a binary variable, a column that only numbers the rows is not.
    """
    texts = [text_of(cell).lower() for cell in cells]
    counts_rows = len(texts) > 1 and texts == [str(row + 1) for row in range(len(texts))]
    if (binary and counts_rows) or not any(texts):
        return False
    numbers = [text for text in texts if text not in _TICKS]
    small = all(len(text.removesuffix(".0")) == 1 for text in numbers)
    return all(map(is_number, numbers)) and (small or not binary)
