"""One module for each solver, the parts that they share, and the table that names them.

To add a solver, write its module here and add one entry to `BACKENDS`. A Python library needs a
subclass of `Handle`, and a separate program a subclass of `ExternalSolver`. A name that is not in
the table is passed to linopy (see `through_linopy`).
"""

from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Backend:
    """Where to find a solver's handle. The module is imported only when the solver is used."""

    module: str  # in this package
    opener: str  # the class or function in it that takes a problem and a clock, and gives a handle
    package: str | None = None  # the Python library that it needs; None for a separate program

    def load(self) -> Any:
        """Imports the opener. It raises `ImportError` if the solver's library is missing."""
        return getattr(import_module(f"{__name__}.{self.module}"), self.opener)


# By the name that `--solver` takes. The first installed library is the default solver, and the
# first installed library other than the one in use gives second opinions.
BACKENDS = {
    "highs": Backend("highs", "Highs", package="highspy"),
    "scip": Backend("scip", "open_scip", package="pyscipopt"),
    "cbc": Backend("cbc", "Cbc"),
    "glpk": Backend("glpk", "Glpk"),
}
