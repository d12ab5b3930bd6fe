"""Indicator constraints, products of variables and convex terms, rewritten exactly as rows."""
