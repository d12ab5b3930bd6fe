"""A statement together with its file and block, and the symbol that a declaration creates."""

from dataclasses import dataclass, field

from mgdsl.diagnostics import Note, Span
from mgdsl.ir.sources import Source
from mgdsl.syntax import tree

_KINDS = {
    tree.Set: "set", tree.Param: "param", tree.Var: "var", tree.Let: "let",
    tree.Constraint: "constraint", tree.Objective: "objective",
}  # fmt: skip
NOUNS = {
    "set": "a set", "param": "a parameter", "var": "a variable", "let": "a let",
    "constraint": "a constraint", "objective": "an objective", "der": "a DER",
    "uncertainty": "an uncertainty set", "robust": "a robust block",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Placed:
    """A statement with its file and the block around it."""

    node: tree.Statement
    source: Source
    block: tree.Block | None = None
    replaces: bool = False
    host: Source | None = None  # for a statement of a copy, the file of the block that it joins

    @property
    def block_source(self) -> Source:
        """The file in which its block is written."""
        return self.host or self.source

    @property
    def name(self) -> tree.Name | tree.String:
        assert not isinstance(self.node, tree.Use | tree.Replace | tree.Check) and self.node.name
        return self.node.name

    @property
    def kind(self) -> str:
        node = self.node
        return node.keyword.text if isinstance(node, tree.Block) else _KINDS[type(node)]

    @property
    def block_kind(self) -> str | None:
        return self.block.keyword.text if self.block else None


@dataclass(eq=False)
class Symbol:
    """A declared name, with the declaration that counts after `replace` and `drop`."""

    name: str
    parts: list[Placed]  # the declaration that counts, or each part of a block
    homes: list[Source] = field(default_factory=list)  # every file that declares it

    @property
    def placed(self) -> Placed:
        return self.parts[0]

    @property
    def kind(self) -> str:
        return self.placed.kind

    @property
    def span(self) -> Span:
        return self.placed.name.span

    @property
    def noun(self) -> str:
        return NOUNS[self.kind]

    @property
    def note(self) -> Note:
        return Note(f"`{self.name}` is declared here", self.span)

    def part_around(self, statement: Placed) -> Placed | None:
        """The part of this block in which a statement is written, if it is in one."""
        return next((part for part in self.parts if part.node is statement.block), None)
