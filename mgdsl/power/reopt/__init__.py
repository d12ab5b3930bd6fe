"""Writes a study from a scenario of REopt.jl, for `mgdsl new --reopt`.

`keys` lists REopt's keys and `scenario` reads them. `site`, `tariff` and `equipment` work out the
values, and the templates state them in the language. The rules are those of the source at
https://github.com/NREL/REopt.jl, in src/core and src/constraints.
"""

from mgdsl.power.reopt.writing import reopt_files

__all__ = ["reopt_files"]
