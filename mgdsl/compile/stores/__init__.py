"""The entries of each set, parameter, variable and let, computed when they are first needed."""
