"""Solving one LP or MILP reliably, on any supported solver.

`interface` defines the handle that every solver stands behind, `backends` implements it, and
`engine` opens one by the solver's name. The other modules work on any back end: `integrality`
checks solutions, `confirmation` checks bounds, and `iis` finds the cause of infeasibility.
"""
