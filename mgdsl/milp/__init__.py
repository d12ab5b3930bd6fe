"""Sparse mixed-integer linear programs (MILPs), plain and in two stages.

This package holds data structures and the facts that can be read off them. It calls no solver and
knows nothing of the language.
"""
