"""The shape of each node. Every rule takes its tokens from the stream in the order of the file.

Outside brackets, a rule breaks only before an operator, or after `=`, `:` or a comma: the places
at which a line break does not end the statement.
"""

from collections.abc import Sequence

from mgdsl.syntax import tree
from mgdsl.syntax.formatting.shapes import (
    STEP,
    Atom,
    Bracket,
    Chain,
    Hang,
    Page,
    Run,
    Shape,
    Style,
    Table,
)
from mgdsl.syntax.formatting.stream import Stream

_NESTED = (tree.List, tree.Map, tree.Pair)


class Rules:
    """Builds the shape of each statement from its node, and writes it to the page."""

    def __init__(self, stream: Stream, page: Page) -> None:
        self._take, self._page = stream.take, page

    def file(self, file: tree.File) -> None:
        """Writes every statement of a file, and the comments at its end."""
        self._statements(file.statements, 0)
        self._start(self._take(), 0, not file.statements)

    def _statements(self, statements: Sequence[tree.Statement], indent: int) -> None:
        for statement in statements:
            shape = self._statement(statement)
            self._start(shape.first, indent, statement is statements[0])
            shape.put(self._page, indent + STEP, 0)
            if isinstance(statement, tree.Block):
                self._body(statement, indent)

    def _body(self, block: tree.Block, indent: int) -> None:
        self._statements(block.body, indent + STEP)
        closer = self._take()
        if block.body or closer.above or self._page.comment:
            closer.apart = False
            self._start(closer, indent + STEP, not block.body)
            self._page.start_line(indent)
        closer.put(self._page, indent, 0)

    def _start(self, atom: Atom, indent: int, first: bool) -> None:
        """Writes the comments above a statement, and keeps a blank line where there were any."""
        for comment in atom.above:
            self._page.start_line(indent, comment.apart and not first)
            self._page.write(comment.text)
            first = False
        self._page.start_line(indent, atom.apart and not first)
        atom.above = []

    def _statement(self, node: tree.Statement) -> Shape:
        take = self._take
        match node:
            case tree.Use(prefix=tree.Name()):
                return Run(take(), " ", take(), " ", take(), " ", take())
            case tree.Use() | tree.Drop():
                return Run(take(), " ", take())
            case tree.Replace():
                return Run(take(), " ", self._statement(node.declaration))
            case tree.Assignment():
                return self._valued(self._indexed(node.index), node.value)
            case tree.Check():
                return Run(take(), " ", self._expr(node.condition), ",", Hang(take()))
            case tree.Block():
                return self._header(node)
            case tree.Constraint():
                head = self._indexed(node.index), take()
                if node.condition is None:
                    return Run(*head, Hang(self._expr(node.body)))
                switch = self._expr(node.condition), " ", take(), " "
                return Run(*head, Hang(Run(*switch, self._expr(node.body))))
            case tree.Objective():
                return Run(take(), " ", take(), take(), Hang(self._expr(node.value)))
        return self._valued(self._signature(node), getattr(node, "value", None))

    def _header(self, block: tree.Block) -> Shape:
        take = self._take
        words = [Run(take(), " ", self._indexed(block.index)) if block.name else take()]
        if block.targets:
            words.append(Run(take(), " ", _chain(self._series(block.targets), "fill")))
        return Run(_chain(words, "fill"), " ", take())

    def _signature(self, node: tree.Set | tree.Param | tree.Var | tree.Let) -> Shape:
        head = Run(self._take(), " ", self._indexed(node.index))
        if isinstance(node, tree.Set):
            limits = [node.within] if node.within else []
        else:
            head = Run(head, self._take(), " ", self._take()) if node.unit else head
            limits = [] if isinstance(node, tree.Let) else [bound.value for bound in node.bounds]
        return _chain([head, *map(self._after_word, limits)], "fill")

    def _valued(self, head: Shape, value: tree.Expr | None) -> Shape:
        return head if value is None else Run(head, " ", self._take(), Hang(self._expr(value)))

    def _indexed(self, index: tree.LoopClause | None) -> Shape:
        name = self._take()
        if index is None:
            return name
        return Bracket(Run(name, self._take()), self._loop(index), self._take())

    def _loop(self, loop: tree.LoopClause) -> Shape:
        items = _chain(self._series(loop.items), "fill")
        if loop.condition is None:
            return items
        return Chain([items, self._after_word(loop.condition)], "stack")

    def _after_word(self, node: tree.Expr) -> Shape:
        return Run(self._take(), " ", self._expr(node))

    def _expr(self, node: tree.Expr | tree.Pair) -> Shape:
        take = self._take
        match node:
            case tree.Number() if node.unit:
                return Run(take(), " ", take())
            case tree.Name() | tree.String() | tree.Number():
                return take()
            case tree.Unary():
                return Run(take(), " " * (node.operator.text == "not"), self._expr(node.operand))
            case tree.Operation() | tree.Comparison():
                return self._operation(node)
            case tree.Choice():
                return self._cases(node)
            case tree.Pair():
                return Run(self._expr(node.key), take(), " ", self._expr(node.value))
        named = isinstance(node, tree.Entry | tree.Call | tree.Fold)
        opener = Run(take(), take()) if named else take()
        return Bracket(opener, self._content(node), take())

    def _cases(self, node: tree.Expr) -> Shape:
        cases: list[Shape] = []
        while isinstance(node, tree.Choice):
            then = self._after_word(node.then) if cases else self._expr(node.then)
            cases.append(Chain([then, self._after_word(node.condition)], "fill"))
            node = node.otherwise
        return Chain([*cases, self._after_word(node)], "stack")

    def _content(self, node: tree.Expr) -> Shape | None:
        match node:
            case tree.Group():
                return self._expr(node.inner)
            case tree.Fold() | tree.Comprehension():
                body = self._expr(node.body)
                return Chain([body, Run(self._take(), " ", self._loop(node.loop))], "stack")
            case tree.Entry() | tree.Call():
                return _chain(self._series(node.arguments), "terms")
            case tree.Tuple():
                return _chain(self._series(node.items), "terms")
        assert isinstance(node, tree.List | tree.Members | tree.Map)
        items = node.pairs if isinstance(node, tree.Map) else node.items
        if not items:
            return None
        nested = any(isinstance(item, _NESTED) for item in items)
        return Table(self._series(items), nested)

    def _series(self, items: Sequence[tree.Expr | tree.Pair]) -> list[Shape]:
        return _commas([self._expr(item) for item in items])

    def _operation(self, node: tree.Operation | tree.Comparison) -> Shape:
        items = [self._expr(node.operands[0])]
        mark = node.operators[0].text
        if mark == ".." and not any(isinstance(each, tree.Operation) for each in node.operands):
            return Run(items[0], self._take(), self._expr(node.operands[1]))
        for operator, operand in zip(node.operators, node.operands[1:], strict=True):
            words = Run(self._take(), " ", self._take()) if " " in operator.text else self._take()
            items.append(Run(words, " ", self._expr(operand)))
        return Chain(items, "terms")


def _commas(items: Sequence[Shape]) -> list[Shape]:
    return [*(Run(item, ",") for item in items[:-1]), items[-1]]


def _chain(items: Sequence[Shape], style: Style) -> Shape:
    return Chain(items, style) if items[1:] else items[0]
