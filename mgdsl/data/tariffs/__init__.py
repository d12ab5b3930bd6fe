"""Tariffs in the JSON of OpenEI's Utility Rate Database (URDB).

`fields` finds a rate's fields under any of their spellings, `unmodelled` refuses the charges that
mgdsl cannot compute, `urdb` reads the others, and `tariff` holds them as tables for a model.
"""

from mgdsl.data.tariffs.tariff import Tariff, tariff_assignments
from mgdsl.data.tariffs.urdb import read_tariff, tariff_from

__all__ = ["Tariff", "read_tariff", "tariff_assignments", "tariff_from"]
