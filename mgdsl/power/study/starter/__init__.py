"""The study that `mgdsl new --profiles` writes, with assumptions chosen so that it has a plan.

`meters` reads the load and the weather from the planner's columns, and `limits` makes the feeder
feasible on the grid. The islands are those of the plain starter, in `mgdsl.power.starter`.
"""
