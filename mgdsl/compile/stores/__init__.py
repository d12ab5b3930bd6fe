"""Stores: each holds the entries of one set, parameter, variable or let, computed on demand."""
