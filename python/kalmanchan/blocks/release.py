"""Frees flowgraphs that GNU Radio would keep for ever.

A hierarchical block that passes on a message port holds a reference to itself, in C++. It and its
buffers are never freed, and the whole machine runs out of shared memory segments (4096 on Linux)
after one process has made a few hundred flowgraphs.
"""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

_scope = threading.local()


def pass_messages(outer: Any, inner: Any, port: str, outer_port: str | None = None) -> None:
    """Gives a hierarchical block a message output, which that of an inner block feeds."""
    ends = inner, port, outer, outer_port or port
    outer.message_port_register_hier_out(ends[-1])
    outer.msg_connect(*ends)
    if (noted := getattr(_scope, "connections", None)) is not None:
        noted.append((outer, ends))


@contextlib.contextmanager
def releasing_flowgraphs() -> Iterator[None]:
    """For flowgraphs that this thread makes, runs and drops inside it. Also a decorator."""
    outer = getattr(_scope, "connections", None)
    _scope.connections = []
    try:
        yield
    finally:
        noted, _scope.connections = _scope.connections, outer
        for block, ends in noted:
            # It drops the connection, and may then fail to find the port that it was just on.
            with contextlib.suppress(RuntimeError):
                block.msg_disconnect(*ends)
        for block, _ in noted:
            block.disconnect_all()
