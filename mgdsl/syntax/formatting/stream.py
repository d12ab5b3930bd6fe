"""A file's tokens in order, each with the comments that stand beside it."""

from mgdsl.syntax import tree
from mgdsl.syntax.formatting.shapes import Atom, Comment
from mgdsl.syntax.layout import Layout
from mgdsl.syntax.scanning import scan
from mgdsl.syntax.tokens import Token


class Stream:
    """Hands out a file's tokens as atoms.

    Commas are left out, since the formatter writes its own. An empty atom ends the file.
    """

    def __init__(self, file: tree.File) -> None:
        scanned = [token for token in scan(file.text, file.name) if token.type != "COMMENT"]
        tokens = [token for token in Layout(scanned, 0, []) if token.type != "END"]
        atoms: list[Atom] = []
        above: list[Comment] = []
        line, after_comma = 0, False
        everything: list[Token | tree.Word] = [*tokens, *file.comments]
        for each in sorted(everything, key=lambda t: (t.span.line, t.span.column)):
            apart = each.span.line > line + 1
            if isinstance(each, tree.Word):
                if each.span.line == line and not (above or atoms[-1].beside):
                    atoms[-1].beside = each.text
                else:
                    above.append(Comment(each.text, apart))
            elif each.text == ",":
                after_comma = True
            else:
                atoms.append(Atom(each.text, above, apart, after_comma))
                above, after_comma = [], False
            line = each.span.line
        self._waiting = [*atoms, Atom("", above, False, False)][::-1]

    def take(self) -> Atom:
        """The next atom."""
        return self._waiting.pop()
