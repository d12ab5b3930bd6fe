"""Turning each checked expression into a Python closure, once, to be called for every index."""
