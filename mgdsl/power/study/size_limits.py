"""Finds the sizes that a limit holds back, and warns if nobody chose that limit."""

from collections.abc import Iterator

from mgdsl.compile.instance import Instance
from mgdsl.labels import Key, Label, entry_name
from mgdsl.power.library_diff import in_library
from mgdsl.power.study import names
from mgdsl.power.study.view import NO_SIZE, Study

# Each limit on a DER's total, with the variable that it limits and the size of a whole unit.
_TOTALS = {
    names.MOST_KW: (names.NEW_KW, names.UNIT_KW),
    names.MOST_KWH: (names.NEW_KWH, names.UNIT_KWH),
}


def limits_at(study: Study, der: Label, bus: Label) -> Iterator[str]:
    """Yields the name of each limit that keeps the new equipment at a site from being larger."""
    for most, (new, step) in _TOTALS.items():
        sizes = {site: size for site, size in study.table(new, 2).items() if site[0] == der}
        size, unit = sizes.get((der, bus), 0.0), study.table(step, 1).get((der,), 0.0)
        if size > NO_SIZE and _reaches(sum(sizes.values()), unit, study.table(most).get((der,))):
            yield most
        own = study.table(names.SITE_KW).get((der, bus)) if new == names.NEW_KW else None
        if size > NO_SIZE and _reaches(size, unit, own):
            yield names.SITE_KW


def _reaches(size: float, unit: float, limit: float | None) -> bool:
    if limit is None:
        return False
    # With whole units, a limit binds once one more unit would pass it.
    return size + unit > limit * (1 + 1e-6) if unit else size >= limit * (1 - 1e-6)


def default_limits_reached(study: Study, instance: Instance) -> Iterator[str]:
    """Yields a warning for each DER whose new size is at the library's default for its limit."""
    sites = {(der, most): bus for der, bus in study.units for most in limits_at(study, der, bus)}
    for (der, most), bus in sites.items():
        if most in _TOTALS and _is_default(instance, _TOTALS[most][0], (der, bus), most):
            yield (
                f"the new {der} is at its limit of {study.table(most)[der,]:,.6g} "
                f"{study.unit(most)}, which is only the default of {entry_name(most, (der,))}. "
                "More of it may pay: give the limit that really applies, and check its prices"
            )


def _is_default(instance: Instance, variable: str, site: Key, limit: str) -> bool:
    families = (each for each in instance.program.first.columns.families if each.name == variable)
    inputs = (each for family in families for each in instance.inputs(family, site))
    return any(each.name == limit and in_library(each.span.file) for each in inputs)
