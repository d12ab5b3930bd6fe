"""The separation methods, which seek the scenarios in which a plan fails or costs most."""
