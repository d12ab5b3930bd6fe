"""The error for a solver that fails for a reason of its own, such as a crash or its licence."""

from mgdsl.diagnostics import ModelError, error


def solver_error(name: str, reason: str) -> ModelError:
    """Returns the error that blames the solver `name`, with `reason` on one line."""
    return error(
        f"the solver {name} failed: {' '.join(reason.split()).rstrip('.')}",
        hint="this is a failure of the solver and not an error in the model; "
        "try --solver highs or --solver scip",
    )
