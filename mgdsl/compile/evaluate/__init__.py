"""Compiles each checked expression once into a Python closure, which is called for every key.

A closure takes an *environment* (`Env`): a list with one *slot* for each index name in scope, which
holds that name's current label. Declared names are resolved through `context.Context`.
"""
