"""Exact reformulations, each from one sparse problem to another.

Each module opens with its purpose and its mathematics, and has a test file of its name in
tests/reformulate/. None calls a solver directly.

    LP duality                  dual, slack, counterpart
    the separation problem      separation_problem, built with mccormick, kkt and rlt
    uncertainty sets            narrowing, encoding, budget_vertices
    smaller and safer problems  presolve, tightening, scaling, negligible
"""
