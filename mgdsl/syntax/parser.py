"""Parsing a file. After an error it goes on at the next statement, to report several at once."""

from typing import Any

from lark import UnexpectedToken

from mgdsl import limits
from mgdsl.diagnostics import Diagnostic, ModelError
from mgdsl.syntax import tree
from mgdsl.syntax.errors import starts_afresh, unclosed, unexpected_token
from mgdsl.syntax.layout import BLOCK_WORDS, Layout, starts_body
from mgdsl.syntax.scanning import load_grammar, scan
from mgdsl.syntax.tokens import Token

_MAX_ERRORS = 20


def parse(text: str, name: str = "<text>") -> tree.File:
    """Parses `text`, whose spans will name the file `name`. Raises `ModelError`."""
    scanned = scan(text, name)
    tokens = [token for token in scanned if token.type != "COMMENT"]
    errors: list[Diagnostic] = []
    layout = Layout(tokens, 0, [])
    while len(errors) < _MAX_ERRORS:
        try:
            statements = _statements(layout)
        except ModelError as failure:
            errors += failure.diagnostics
            layout = _resumed(layout)
            if layout.position < len(tokens):
                continue
        break
    if errors or (errors := _too_deep(statements)):
        raise ModelError(*errors)
    comments = (tree.Word(t.span, t.text.rstrip()) for t in scanned if t.type == "COMMENT")
    return tree.File(name, text, statements, tuple(comments))


def _statements(layout: Layout) -> tuple[tree.Statement, ...]:
    grammar, scanner = load_grammar()
    state: Any = grammar.parse_interactive().parser_state
    for opener in layout.blocks:
        for text in ("network", "{"):
            state.feed_token(Token(scanner.fixed[text], text, opener.span))
    for token in layout:
        try:
            state.feed_token(token)
        except UnexpectedToken:
            raise ModelError(unexpected_token(token, _accepted(layout), layout)) from None
    if layout.blocks:
        raise ModelError(unclosed(layout.blocks[-1]))
    return state.feed_token(_EndOfFile, is_end=True)


class _EndOfFile:
    type = "$END"


def _accepted(layout: Layout) -> set[str]:
    """The terminals that could follow what has been taken of the current statement."""
    grammar, scanner = load_grammar()
    table: Any = grammar.parse_interactive().parser_state.parse_conf
    stack = [table.start_state]
    taken = [token.type for token in layout.statement]
    if taken == [scanner.fixed["}"]]:
        return {"END"}
    for terminal in taken:
        _advance(table.states, stack, terminal)
    texts = {name: text for text, name in scanner.fixed.items()}
    terminals = (name for name in table.states[stack[-1]] if name.isupper() and name != "$END")
    return {texts.get(name, name) for name in terminals if _advance(table.states, stack[:], name)}


def _advance(states: Any, stack: list[int], terminal: str) -> bool:
    """Moves the automaton over one terminal without building anything, if it can."""
    while terminal in states[stack[-1]]:
        _, target = states[stack[-1]][terminal]
        if isinstance(target, int):
            stack.append(target)
            return True
        del stack[len(stack) - len(target.expansion) :]
        stack.append(states[stack[-1]][target.origin.name][1])
    return False


def _resumed(failed: Layout) -> Layout:
    """A layout that starts at the statement after the one that failed."""
    tokens, position, blocks = failed.tokens, failed.position, failed.blocks
    if position >= len(tokens):
        return failed
    if not failed.statement:
        failed.statement.append(tokens[position])
    is_header = failed.keyword() in BLOCK_WORDS
    heads_block = is_header or failed.statement[0].type == "NAME"
    balance = sum(opener.text == "{" for opener in failed.brackets)
    while position < len(tokens) and not starts_afresh(tokens[position], failed):
        token = tokens[position]
        if token.text == "}" and not balance and blocks:
            blocks.pop()
        balance = max(0, balance + (token.text == "{") - (token.text == "}"))
        if token.text == "=" and not balance:  # an assignment, unless it is a slip in an index
            heads_block = heads_block and is_header and not starts_body([*failed.statement, token])
        opens = token.text == "{" and heads_block and starts_body(failed.statement)
        failed.statement.append(token)
        position += 1
        if opens and _line_ends(tokens, position):
            return Layout(tokens, position, [*blocks, token])
    if position < len(tokens) and tokens[position].text in BLOCK_WORDS:
        blocks = []
    return Layout(tokens, position, blocks)


def _line_ends(tokens: list[Token], position: int) -> bool:
    return position == len(tokens) or tokens[position].span.line > tokens[position - 1].span.line


def _too_deep(statements: tuple[tree.Statement, ...]) -> list[Diagnostic]:
    """Refuses a tree that is nested too deeply, so that later stages can safely recurse."""
    level: list[tree.Node] = list(statements)
    for _ in range(limits.NESTING):
        level = [child for node in level for child in tree.children(node)]
        if not level:
            return []
    message = f"this is nested more than {limits.NESTING} levels deep"
    return [Diagnostic(message, level[0].span, "name some of its parts with `let`")]
