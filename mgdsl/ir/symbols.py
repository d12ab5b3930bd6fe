"""The symbol table: which declaration stands behind each name, after `replace` and `drop`.

All files share one scope, except that a name which starts with `_` is private to its file.
"""

from collections.abc import Iterator

from mgdsl.diagnostics import Diagnostic, Note, error
from mgdsl.ir.copies import STAGED
from mgdsl.ir.errors import ErrorLog, nearest
from mgdsl.ir.network import BUILT_IN_FILE, NETWORK_FILE
from mgdsl.ir.placed import NOUNS, Placed, Symbol
from mgdsl.ir.sources import OVERRIDE_FILE, Source, may_stand_in
from mgdsl.syntax import tree
from mgdsl.units import header_unit

_Key = tuple[str, str]  # the file of a private name, or else ""; and the name


class Symbols:
    """The symbols of a model and its statements. Conflicts between declarations are logged."""

    def __init__(self, sources: list[Source], errors: ErrorLog) -> None:
        self._errors = errors
        self.warnings: list[Diagnostic] = []
        self._table: dict[_Key, Symbol] = {}
        self._drops: dict[_Key, list[Placed]] = {}
        statements = [placed for source in sources for placed in self._flattened(source, sources)]
        declared: dict[_Key, list[Placed]] = {}
        for placed in statements:
            if isinstance(placed.node, tree.Drop):
                self._drops.setdefault(_key(placed.name.text, placed.source), []).append(placed)
            elif isinstance(placed.node, tree.Declaration | tree.Block) and placed.node.name:
                declared.setdefault(_key(placed.name.text, placed.source), []).append(placed)
        self._declared = declared
        self._check_drops()
        for key, candidates in declared.items():
            self._settle(key, candidates)
        self._tell_private_names_apart()
        self.statements = [placed for placed in statements if not self._goes_with_its_block(placed)]

    def __iter__(self) -> Iterator[Symbol]:
        return iter(self._table.values())

    def get(self, text: str, source: Source) -> Symbol | None:
        """The symbol that a name means in that source, or None."""
        return self._table.get(_key(text, source))

    def find(self, name: tree.Name, source: Source, others: tuple[str, ...] = ()) -> Symbol:
        """The symbol for a name, or an error that suggests a name in scope or one of `others`."""
        if symbol := self.get(name.text, source):
            return symbol
        if drops := self._drops.get(_key(name.text, source)):
            note = Note("it is dropped here", drops[0].node.span)
            hint = "drop or replace what mentions it too"
            raise error(f"`{name.text}` has been dropped", name.span, hint, note)
        if owner := self._private_owner(name.text):
            message = f"`{name.text}` is private to {owner.source.name}"
            raise error(message, name.span, None, Note("it is declared here", owner.name.span))
        guess = nearest(name.text, [*self._names(source), *others])
        if source.name == OVERRIDE_FILE and name.span.column > 1:
            quotes = f"text needs double quotes that the shell keeps: '...\"{name.text}\"...'"
            guess = f"{guess} If not, {quotes}" if guess else quotes
        raise error(f"unknown name `{name.text}`", name.span, _unit_hint(name) or guess)

    def _names(self, source: Source) -> list[str]:
        return [text for file, text in self._table if file in ("", source.name)]

    def visible(self, text: str, source: Source) -> Symbol | None:
        """The symbol of that name, if `source` or a file that it uses declares it.

        An index name may not hide such a symbol.
        """
        symbol = self.get(text, source)
        return symbol if symbol and any(map(source.sees, symbol.homes)) else None

    def is_dropped(self, text: str, source: Source) -> bool:
        """Whether a file that uses `source` drops the name."""
        drops = self._drops.get(_key(text, source), ())
        return any(source.name in drop.source.uses for drop in drops)

    def stage(self, placed: Placed) -> Symbol | None:
        """The uncertainty set or robust block around a statement."""
        block = placed.block
        if block is None or block.name is None or block.keyword.text not in STAGED:
            return None
        return self.get(block.name.text, placed.block_source)

    def indexed_block(self, placed: Placed) -> Symbol | None:
        """The block around a statement, if that block has an index."""
        block = self.stage(placed)
        return block if block and block.part_around(placed) and _has_index(block.placed) else None

    def _flattened(self, source: Source, sources: list[Source]) -> Iterator[Placed]:
        hosts = (each for each in sources if any(s is source.joins for s in each.statements))
        host = next(hosts) if source.joins else None
        for statement in source.statements:
            stays_outside = isinstance(statement, tree.Block | tree.Use)
            yield _placed(statement, source, None if stays_outside else source.joins, host)
            for inner in statement.body if isinstance(statement, tree.Block) else ():
                assert isinstance(statement, tree.Block)
                placed, keyword = _placed(inner, source, statement), statement.keyword.text
                if isinstance(inner, tree.Use) and may_stand_in(inner, statement):
                    continue  # its copy is a source of its own
                if isinstance(inner, tree.Block | tree.Use):
                    word = inner.keyword.text if isinstance(inner, tree.Block) else "use"
                    hint = "close the block above it with `}`"
                    if word == "use":
                        hint += (
                            '; only `use "file" as prefix` may join a robust or uncertainty block'
                        )
                    self._errors.add(f"`{word}` cannot stand inside a block", inner.span, hint)
                elif keyword not in STAGED and isinstance(placed.node, _DECISIONS):
                    message = f"{NOUNS[placed.kind]} cannot stand in a `{keyword}` block"
                    self._errors.add(message, inner.span, "a field is written `name = value`")
                else:
                    yield placed

    def _private_owner(self, text: str) -> Placed | None:
        owners = (
            found[0] for (file, name), found in self._declared.items() if name == text and file
        )
        return next(owners, None)

    def _check_drops(self) -> None:
        for key, drops in self._drops.items():
            for drop in drops:
                if not any(_beats(drop, each) for each in self._declared.get(key, ())):
                    self._nothing_to("drop", drop)

    def _nothing_to(self, verb: str, placed: Placed) -> None:
        text, source = placed.name.text, placed.source
        theirs = [
            name for (file, name), found in self._declared.items()
            if not file and any(_beats(placed, each) for each in found)
        ]  # fmt: skip
        hint = nearest(text, theirs) or f"`{verb}` acts on what a used file declares"
        if (owner := self._private_owner(text)) and owner.source is not source:
            hint = f"it is private to {owner.source.name}"
        self._errors.add(f"there is no `{text}` to {verb}", placed.name.span, hint)

    def _goes_with_its_block(self, placed: Placed) -> bool:
        """Whether it is a field of a dropped DER, or depends on the index of a dropped block."""
        is_field = placed.block_kind == "der" and isinstance(placed.node, tree.Assignment)
        if not (placed.block and placed.block.name and self._block_is_dropped(placed)):
            return False
        text = placed.block.name.text
        parts = self._declared.get(_key(text, placed.block_source), ())
        return is_field or any(_has_index(p) and self.is_dropped(text, p.source) for p in parts)

    def _block_is_dropped(self, placed: Placed) -> bool:
        name = placed.block.name if placed.block else None
        return name is not None and self.is_dropped(name.text, placed.block_source)

    def _survives(self, placed: Placed) -> bool:
        if self.is_dropped(placed.name.text, placed.source) or self._goes_with_its_block(placed):
            return False
        return placed.kind in ("set", "param") or not self._block_is_dropped(placed)

    def _settle(self, key: _Key, candidates: list[Placed]) -> None:
        """Picks the declaration that counts among all those of one name."""
        alive = [placed for placed in candidates if self._survives(placed)]
        plain = [placed for placed in alive if not placed.replaces]
        if len(plain) > 1 and plain[0].source.name == BUILT_IN_FILE:
            alive.remove(plain.pop(0))  # a model may declare the set for itself
        replacements = [placed for placed in alive if placed.replaces]
        for placed in replacements:
            self._check_replacement(key, placed, candidates)
        for again in plain[1:]:
            if not (isinstance(again.node, tree.Block) and again.kind == plain[0].kind):
                self._declared_twice(plain[0], again)
        winners = [a for a in replacements if not any(_beats(b, a) for b in replacements)]
        for rival in winners[1:]:
            self._no_winner(winners[0], rival)
        if parts := winners[:1] or [placed for placed in plain if placed.kind == plain[0].kind]:
            self._table[key] = Symbol(key[1], parts, [placed.source for placed in alive])

    def _declared_twice(self, first: Placed, again: Placed) -> None:
        text, hint = again.name.text, "rename one of them"
        if first.kind == again.kind and first.kind in ("set", "param") and _beats(again, first):
            hint = f"to give it a value, write `{text} = ...`; to change it, start with `replace`"
        elif _beats(again, first):
            hint = "to change it, start with `replace`; otherwise choose another name"
        where = "a network declares it" if first.source.name == NETWORK_FILE else "first declared"
        where = f"the copy `{copy}` declares it" if (copy := first.source.prefix) else where
        note = Note(f"{where} here", first.name.span)
        self._errors.add(f"`{text}` is declared twice", again.name.span, hint, note)

    def _no_winner(self, one: Placed, other: Placed) -> None:
        message = f"`{other.name.text}` is changed in two places, and neither wins"
        hint = "a file wins over those it uses; replace it once more in a file that uses both"
        self._errors.add(message, other.name.span, hint, Note("the other change", one.name.span))

    def _check_replacement(self, key: _Key, placed: Placed, candidates: list[Placed]) -> None:
        old = next((each for each in reversed(candidates) if _beats(placed, each)), None)
        if old is None:
            self._nothing_to("replace", placed)
            return
        text, note = placed.name.text, Note("it replaces this", old.name.span)
        if isinstance(old.node, tree.Block):
            message = f"`{text}` is {NOUNS[old.kind]}, which cannot be replaced"
            hint = "add to it with a block of the same name, or drop it"
            self._errors.add(message, placed.name.span, hint, note)
        elif old.kind in ("var", "constraint") and _home(old) != _home(placed):
            message = f"this moves `{text}` from {_home(old)} to {_home(placed)}"
            hint = "a declaration belongs to the block in which it is written"
            self.warnings.append(Diagnostic(message, placed.name.span, hint, (note,), "warning"))
        for drop in self._drops.get(key, ()):
            changes = (each for each in candidates if each.replaces and _beats(each, drop))
            if not any(each is placed or _beats(each, placed) for each in changes):
                self._no_winner(drop, placed)

    def _tell_private_names_apart(self) -> None:
        """Numbers the private names that several files share, to make them unique."""
        taken = {text for _, text in self._table}
        seen = set()
        for (_, text), symbol in self._table.items():
            number = 1
            while text in seen and symbol.name in taken:
                number += 1
                symbol.name = f"{text}_{number}"
            seen.add(text)
            taken.add(symbol.name)


_DECISIONS = (tree.Var, tree.Constraint, tree.Objective)


def _unit_hint(name: tree.Name) -> str | None:
    unit = header_unit(name.text) if len(name.text) > 1 else None
    before = (name.span.source or "")[: name.span.column - 1]
    if unit is None or not before.rstrip(" (").endswith(("/", "*")):
        return None
    if unit.text != name.text:
        return f"did you mean the unit `{unit.text}`?" if before.endswith("/") else None
    return "a unit follows its number and holds no spaces or brackets, as in `5 $/kW/yr`"


def _placed(
    statement: tree.Statement, source: Source, block: tree.Block | None, host: Source | None = None
) -> Placed:
    if isinstance(statement, tree.Replace):
        return Placed(statement.declaration, source, block, True, host)
    return Placed(statement, source, block, False, host)


def _has_index(placed: Placed) -> bool:
    return isinstance(placed.node, tree.Block) and placed.node.index is not None


def _key(text: str, source: Source) -> _Key:
    return source.name if text.startswith("_") else "", text


def _beats(one: Placed, other: Placed) -> bool:
    """Whether the file of `one` uses the file of `other`."""
    return other.source.name in one.source.uses


def _home(placed: Placed) -> str:
    name = placed.block.name if placed.block else None
    return f"`{name.text}`" if name else "the first stage"
