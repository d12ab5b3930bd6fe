"""Solving one LP or MILP reliably, on any supported solver."""
