"""The separation methods, which seek the scenarios in which a plan fails or costs most.

`method` defines what a method is. `local_search` is a heuristic, and `enumeration`, `dual_milp`,
`level_set` and `nested` are exact. The last three build their linear systems with `systems`, and
solve their MILPs with `violation_search`. `mgdsl.robust.adversary` holds the rule that runs them.
"""
