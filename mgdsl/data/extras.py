"""Checks that an optional package is installed, and says how to install it if it is not."""

import sys
from importlib.util import find_spec

from mgdsl.diagnostics import Span, error


def require(module: str, package: str, purpose: str, span: Span | None) -> None:
    """Raises `ModelError` unless `module` can be imported. `package` is its name for pip."""
    if find_spec(module) is None:
        message = f"{purpose} needs {package}, which is not installed"
        # A bare `pip` belongs to another Python unless the environment has been activated.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise error(message, span, f"install it with `{python} -m pip install {package}`")
