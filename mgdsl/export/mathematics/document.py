"""What the typeset model says, and in which order."""

import re
from collections.abc import Iterable, Iterator

from mgdsl.export.mathematics import pages
from mgdsl.export.mathematics.derivation import derivation
from mgdsl.export.mathematics.notation import Notation
from mgdsl.export.mathematics.pages import Display, Heading, Part, Prose
from mgdsl.export.mathematics.reformulation import measures_of
from mgdsl.export.mathematics.statements import Statements
from mgdsl.export.mathematics.translation import BlockEntry
from mgdsl.ir.model import Block, Declaration, Model
from mgdsl.ir.network import BUILT_IN_FILE
from mgdsl.syntax.outline import outline
from mgdsl.text import read_source

_CONVENTIONS = (
    r"Sets are in $\textsf{sans serif}$, parameters $\textrm{upright}$, and variables and named "
    r"expressions in $\textit{italics}$. Units stand in square brackets. A parameter with no "
    r"formula takes its entries from lists or tables."
)
_ROBUST = (
    "For every point of the uncertainty, some values of the recourse variables must meet these "
    "constraints."
)
_STATIC = "These constraints must hold at every point of the uncertainty."
_WORST = r" The block's $\eta$ is the best value of its objective in the worst scenario."
_RISK = (
    r" The block's $Q$ is the best value of its objective in a scenario, and its $\mathcal{P}$ "
    r"holds every distribution on the scenarios that meets the sets' constraints on the "
    r"distribution. Each $\sup$ or $\inf$ chooses its own."
)
_CVAR = (
    r" $\operatorname{CVaR}_\alpha$ is the mean of the worst share $1 - \alpha$ of outcomes: the "
    r"highest costs, or the lowest gains."
)
_MEANS = r"These restrict the distributions $\mathbb{P}$ on the set, and remove no scenario."
_ENTRIES = "There is one such block for each of these indices, which come first in all its names."


def typeset(model: Model, latex: bool) -> str:
    """The model as a complete LaTeX document, or else as Markdown with TeX formulas."""
    parts = _Document(model, latex).parts()
    return pages.latex(parts) if latex else pages.markdown(parts)


class _Document:
    def __init__(self, model: Model, latex: bool) -> None:
        self._model, self._statements = model, Statements(Notation(model, latex))
        self._remarks: dict[tuple[str, int, int], str] = {}
        self._summary = ""
        for path in model.files:  # the model's own file is the last
            file = outline(read_source(path), str(path))
            self._summary = _plain(file.remark)
            for each in file.statements:
                if span := each.name and each.name.span:
                    self._remarks[span.file, span.line, span.column] = _plain(each.remark)

    def parts(self) -> Iterator[Part]:
        """The headings, paragraphs and formulas of the document, in order."""
        model = self._model
        yield Heading(1, model.path.name)
        yield from (Prose(each) for each in self._summary.split("\n\n") if each.strip())
        yield Prose(_CONVENTIONS, own=True)
        sets = (each for each in model.sets.values() if each.additions or _is_written(each))
        yield from self._listed(2, "Sets", sets)
        yield from self._listed(2, "Parameters", model.params.values())
        yield from self._listed(2, "Named expressions", model.lets.values())
        yield Heading(2, "First stage")
        yield from self._stage(None)
        for name, block in model.uncertainties.items():
            yield Heading(2, f"Uncertainty set {name}")
            yield from self._header(block)
            yield from self._stage(name)
        for name, block in model.blocks.items():
            yield Heading(2, f"Robust block {name}, against {', '.join(block.against)}")
            recourse = any(each.block == name for each in model.variables.values())
            used = set(measures_of(model, block))
            notes = _WORST * ("worst" in used) + _RISK * bool(used - {"worst"})
            notes += _CVAR * ("cvar" in used)
            yield Prose((_ROBUST if recourse else _STATIC) + notes, own=True)
            yield from self._header(block)
            yield from self._stage(name)
            yield from derivation(model, block, self._statements)

    def _header(self, block: Block) -> Iterator[Part]:
        if block.index.items:
            yield Prose(_ENTRIES)
        if block.index.items or any(block.against.values()):
            yield Display(self._statements.header(BlockEntry(self._model, block)))

    def _stage(self, block: str | None) -> Iterator[Part]:
        model = self._model
        means = {name: each for name, each in model.constraints.items() if each.is_on_means}
        for title, table in (
            ("Variables", model.variables),
            ("Objective", model.objectives),
            ("Constraints", {n: each for n, each in model.constraints.items() if n not in means}),
            ("Constraints on the distribution", means),
        ):
            own = [each for each in table.values() if each.block == block]
            listed = self._listed(3, title, own, labelled=title != "Variables")
            if own and table is means:
                yield from (next(listed), Prose(_MEANS, own=True))
            yield from listed

    def _listed(
        self, level: int, title: str, declared: Iterable[Declaration], labelled: bool = False
    ) -> Iterator[Part]:
        for at, each in enumerate(declared):
            if at == 0:
                yield Heading(level, title)
            remark = self._remarks.get((each.span.file, each.span.line, each.span.column), "")
            label = each.name if labelled or remark else ""
            yield Display(self._statements.declaration(each), label, remark)


def _plain(remark: str) -> str:
    """Comments put names between backticks, which print badly."""
    return re.sub(r"`(\w+)`", r"\1", remark)


def _is_written(declared: Declaration) -> bool:
    return declared.span.file != BUILT_IN_FILE
