"""Interprets the part of MATLAB that case files use: assignments of arithmetic on matrices.

Any other statement is refused with an error at its line, since it might change the data.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mgdsl import limits
from mgdsl.diagnostics import ModelError, Span, error

_TOKEN = re.compile(
    r"""(?P<skip>(?m:^[ \t]*%\{[ \t]*\n(?s:.*?)(?:^[ \t]*%\}[ \t]*$|\Z))
                |[^\S\n]+|[%\#].*|\.\.\..*\n)
      | (?P<number>(?:[0-9]+(?:\.(?![*/^]|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)
      | (?P<name>[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)
      | (?P<text>(?<![\w)\]])'(?:[^'\n]|'')*'|"[^"\n]*")
      | (?P<sign>\.[*/^]|.|\n)""",
    re.VERBOSE,
)
_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_OPERATORS = {
    "+": (1, np.add), "-": (1, np.subtract),
    "*": (2, np.multiply), ".*": (2, np.multiply), "/": (2, np.divide), "./": (2, np.divide),
    "^": (4, np.power), ".^": (4, np.power),
}  # fmt: skip
_UNARY = 3
_ENDS = (";", ",", "\n", "")
_HINT = "only assignments and arithmetic are read; or write the case out with MATPOWER's savecase"


class _Token(NamedTuple):
    """One word of a script, with its place."""

    kind: str
    text: str
    line: int
    column: int
    spaced: bool  # after white space, which separates the items of a matrix


@dataclass
class Matrix:
    """The value of a variable. A scalar is a matrix of one row and one column."""

    values: np.ndarray
    lines: list[int]  # where each row is written


def evaluate(text: str, file: str, libraries: Mapping[str, Mapping[str, int]]) -> dict[str, Matrix]:
    """Runs a script, and returns the numeric variables that it has at the end.

    `libraries` maps each function that returns named constants, such as `idx_bus`, to those
    constants.
    """
    with np.errstate(all="ignore"):
        return _Interpreter(text, file, libraries).run()


def _tokens(text: str) -> Iterator[_Token]:
    line, line_start, spaced = 1, 0, False
    for match in _TOKEN.finditer(text):
        if match.lastgroup != "skip":
            column = match.start() - line_start + 1
            yield _Token(match.lastgroup or "", match[0], line, column, spaced)
        spaced = match.lastgroup == "skip"
        if "\n" in match[0]:
            line += match[0].count("\n")
            line_start = match.start() + match[0].rfind("\n") + 1
    while True:
        yield _Token("end", "", line, 1, False)


class _Interpreter:
    """A parser with one token of look-ahead, which evaluates each statement as it reads it."""

    def __init__(self, text: str, file: str, libraries: Mapping[str, Mapping[str, int]]) -> None:
        self._file, self._text, self._libraries = file, text, libraries
        self._rest = _tokens(text)
        self._token, self._following = next(self._rest), next(self._rest)
        self._variables: dict[str, Matrix] = {}
        self._row_lines: list[int] = []
        self._depth = 0

    def run(self) -> dict[str, Matrix]:
        """Runs the script to its end, and returns its variables."""
        while self._token.text in _ENDS[:-1]:
            self._take()
        if self._token.text == "function":
            self._skip_to("\n")
        while self._token.text not in ("", "return", "end", "endfunction"):
            if self._token.text not in _ENDS:
                self._statement()
            if self._token.text not in _ENDS:
                raise self._refusal()
            self._take()
        return self._variables

    def _statement(self) -> None:
        first = self._take()
        if first.text == "[":
            self._unpack_constants()
        elif first.text == "define_constants":
            for library in self._libraries.values():
                self._define(library)
        elif first.kind == "name" and self._token.text == "=":
            self._take()
            self._assign(first)
        elif first.text in self._variables and self._token.text == "(":
            self._assign_part(first)
        else:
            raise self._refusal(first)

    def _assign(self, name: _Token) -> None:
        if self._token.kind == "text":
            self._take()
        elif self._token.text == "{":  # names of buses and the like
            self._skip_to("}")
            self._expect("}")
        else:
            self._row_lines = []
            values = self._expression().copy()
            lines = self._row_lines
            if len(lines) != len(values):
                lines = [name.line] * len(values)
            self._variables[name.text] = Matrix(values, lines)

    def _assign_part(self, name: _Token) -> None:
        target = self._variables[name.text].values
        part = self._subscripts(target)
        equals = self._expect("=")
        values = self._expression()
        if values.size != 1 and values.shape != target[part].shape:
            raise self._refusal(equals, "the two sides differ in size")
        target[part] = values

    def _unpack_constants(self) -> None:
        names = []
        while self._token.kind == "name" or self._token.text in (",", "~"):
            names.append(self._take().text)
        self._expect("]")
        self._expect("=")
        if self._token.text not in self._libraries:
            raise self._refusal()
        values = self._libraries[self._take().text].values()
        self._define(dict(zip((name for name in names if name != ","), values, strict=False)))

    def _define(self, constants: Mapping[str, int]) -> None:
        for name, value in constants.items():
            self._variables[name] = Matrix(np.full((1, 1), float(value)), [self._token.line])

    def _expression(self, binding: int = 0, in_matrix: bool = False) -> np.ndarray:
        """Evaluates up to the first operator that binds no more strongly than `binding`."""
        self._depth += 1
        if self._depth > limits.NESTING:
            raise self._refusal(message=f"this is nested more than {limits.NESTING} deep")
        left = self._operand(in_matrix)
        while (sign := self._token).text in _OPERATORS:
            strength, operate = _OPERATORS[sign.text]
            starts_item = in_matrix and strength == 1 and sign.spaced and not self._following.spaced
            if strength <= binding or starts_item:
                break
            self._take()
            right = self._expression(strength, in_matrix)
            if not _is_elementwise(sign.text, left, right):
                raise self._refusal(sign, f"`{sign.text}` is not understood between these matrices")
            left = operate(left, right)
        self._depth -= 1
        return left

    def _operand(self, in_matrix: bool) -> np.ndarray:
        token = self._take()
        if token.kind == "number":
            return np.array([[float(token.text.lower().replace("d", "e"))]])
        if token.text in ("+", "-"):
            return (-1 if token.text == "-" else 1) * self._expression(_UNARY, in_matrix)
        if token.text == "(":
            return self._enclosed()
        if token.text == "[":
            return self._matrix()
        called = self._token.text == "(" and not (in_matrix and self._token.spaced)
        if token.text in self._variables:
            values = self._variables[token.text].values
            return values[self._subscripts(values)] if called else values
        if token.text in _FUNCTIONS and called:
            self._take()
            return _FUNCTIONS[token.text](self._enclosed())
        if token.text in _CONSTANTS:
            return np.array([[_CONSTANTS[token.text]]])
        raise self._refusal(token)

    def _enclosed(self) -> np.ndarray:
        value = self._expression()
        self._expect(")")
        return value

    def _matrix(self) -> np.ndarray:
        rows: list[list[float]] = []
        lines: list[int] = []
        while self._token.text != "]":
            if self._token.text in (";", "\n"):
                self._take()
                continue
            first = self._token
            rows.append(self._matrix_row())
            lines.append(first.line)
            if len(rows[-1]) != len(rows[0]):
                message = f"this row has {len(rows[-1])} numbers, but the first has {len(rows[0])}"
                raise error(message, self._span(first))
        self._take()
        self._row_lines = lines
        return np.array(rows) if rows else np.empty((0, 0))

    def _matrix_row(self) -> list[float]:
        row: list[float] = []
        while (first := self._token).text not in (";", "\n", "]"):
            item = self._expression(in_matrix=True)
            if item.size != 1:
                raise self._refusal(first, "a matrix inside a matrix is not understood")
            row.append(item.item())
            if self._token.text == ",":
                self._take()
            elif not self._token.spaced and self._token.text not in (";", "\n", "]"):
                raise self._refusal()
        return row

    def _subscripts(self, matrix: np.ndarray) -> tuple[np.ndarray, ...]:
        self._expect("(")
        rows = self._subscript(matrix.shape[0])
        self._expect(",")
        columns = self._subscript(matrix.shape[1])
        self._expect(")")
        return np.ix_(rows, columns)

    def _subscript(self, size: int) -> np.ndarray:
        first = self._token
        if first.text == ":":
            self._take()
            return np.arange(size)
        chosen = self._positions(size)
        if self._token.text == ":" and chosen.size == 1:
            self._take()
            return np.arange(chosen[0], self._positions(size).max(initial=-1) + 1)
        return chosen

    def _positions(self, size: int) -> np.ndarray:
        first = self._token
        if first.text == "end":
            self._take()
            return np.arange(size)[-1:]
        chosen = self._expression().ravel()
        if chosen.size > size or not np.isin(chosen, np.arange(1, size + 1)).all():
            raise error(f"this index is outside 1..{size}", self._span(first))
        return chosen.astype(int) - 1

    def _take(self) -> _Token:
        token, self._token, self._following = self._token, self._following, next(self._rest)
        return token

    def _expect(self, text: str) -> _Token:
        if self._token.text != text:
            raise self._refusal()
        return self._take()

    def _skip_to(self, text: str) -> None:
        while self._token.text not in (text, ""):
            self._take()

    def _refusal(self, token: _Token | None = None, message: str | None = None) -> ModelError:
        token = token or self._token
        what = {"": "the end of the file", "\n": "the end of the line"}.get(token.text)
        message = message or f"{what or f'`{token.text[:40]}`'} is not understood here"
        return error(message, self._span(token), _HINT)

    def _span(self, token: _Token) -> Span:
        source = self._text.split("\n")[token.line - 1][:300]
        return Span(self._file, token.line, token.column, source=source)


def _is_elementwise(sign: str, left: np.ndarray, right: np.ndarray) -> bool:
    if sign == "^":
        return left.size == right.size == 1
    if sign == "/":
        return right.size == 1
    return 1 in (left.size, right.size) or (sign != "*" and left.shape == right.shape)
