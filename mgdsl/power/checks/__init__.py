"""Checks of a plan against what its model leaves out: AC power flow, and a real year of hours."""
