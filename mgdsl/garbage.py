"""Pausing Python's search for garbage cycles while many lasting objects are made."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused() -> Iterator[None]:
    """Pauses the cycle collector in a block, or in a function that it decorates.

    Python starts a search after every few hundred new containers, and every so often that search
    covers all objects of the imported libraries too. A step that builds a tree or a table makes
    many containers and little garbage, so there the searches are only a cost.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
