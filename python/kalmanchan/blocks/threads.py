"""How many threads a block may use, when it is not told."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from .. import checks

ALL_CORES = 0  # the block counts those that the process may use
_default = ContextVar("threads", default=ALL_CORES)


def thread_count(threads: int, most: int) -> int:
    """What to give a C++ block, for its argument `threads`."""
    return checks.integer("threads", threads, 0, most) or min(_default.get(), most)


@contextlib.contextmanager
def default_threads(threads: int) -> Iterator[None]:
    """For the blocks that this thread makes meanwhile."""
    before = _default.set(threads)
    try:
        yield
    finally:
        _default.reset(before)
