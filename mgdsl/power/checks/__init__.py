"""Checks of a plan against what its model leaves out.

`ac` runs an AC power flow on each island, and `survival` simulates an outage from each hour of a
year. The other modules prepare their input.
"""
