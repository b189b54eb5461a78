"""Keeps Python's garbage collector from holding up a stream."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def brief_collections() -> Iterator[None]:
    """Enter it once start-up is over. It affects the whole process, so only commands use it.

    A full collection visits every object, and for those of the imports alone it takes 50 ms, or
    two frames. All that exists by now is therefore left out.
    """
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
