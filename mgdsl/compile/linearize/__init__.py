"""Indicator constraints and products of variables, rewritten as exact linear rows."""
