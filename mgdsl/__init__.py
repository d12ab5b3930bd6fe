"""A modelling language and exact solver for robust microgrid planning.

    result = mgdsl.load("ieee33.mgp").assign(islands=2).solve()

The names in `__all__` are the public API. Every module inside the package is private.

mgdsl logs its steps to the `mgdsl` logger of the standard `logging` module. It installs no handler,
so nothing is printed unless you configure one, as with `logging.basicConfig(level=logging.INFO)`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mgdsl.api.model import Model, load
    from mgdsl.api.result import Result
    from mgdsl.diagnostics import ModelError

__all__ = ["Model", "ModelError", "Result", "load"]

_HOMES = {"Model": "api.model", "load": "api.model", "Result": "api.result"}


def __getattr__(name: str) -> Any:
    """Imports a public name on first use, so that the command line starts fast."""
    if name not in __all__:
        raise AttributeError(f"module 'mgdsl' has no attribute {name!r}")
    return getattr(import_module(f"mgdsl.{_HOMES.get(name, 'diagnostics')}"), name)
