"""Solving a two-stage robust MILP by column-and-constraint generation (C&CG)."""
