"""Exact reformulations, each from one sparse problem to another.

Each module opens with its mathematics, and has a test file of its name in tests/reformulate/.
"""
