"""Tells a study from any other model, which may use some of the same names."""

from mgdsl.ir.model import Model
from mgdsl.power import library as lib
from mgdsl.power.study import names
from mgdsl.results.schema import Document

# A model is a study if it has all these sets and parameters, each with this many indices.
SIGNATURE = {
    lib.BUSES: 1,
    lib.LINES: 2,
    lib.DERS: 1,
    names.PLANTS: 2,
    names.NEW_SITES: 2,
    names.MAY_BUILD: 0,
    names.RESILIENT: 0,
    names.POWER_WORTH: 0,
    names.MONTH_DAYS: 2,
    names.CHECKED_HOURS: 2,
}


def declares_study(model: Model) -> bool:
    """Whether a model has the sets and parameters of a study, as models/study.mgp states one."""
    return model.sets.keys() | model.params.keys() >= SIGNATURE.keys()


def is_study(document: Document) -> bool:
    """Whether a result is that of such a model."""
    data = document.get("data", {})
    fits = all(name in data and len(data[name]["dims"]) == n for name, n in SIGNATURE.items())
    return fits and bool(data[lib.BUSES]["index"])
