"""Frees flowgraphs that GNU Radio would keep for ever.

A hierarchical block that passes on a message port holds a reference to itself, in C++. It and its
buffers are never freed, and the whole machine runs out of shared memory segments (4096 on Linux)
after one process has made a few hundred flowgraphs.
"""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

_scope = threading.local()
_msg_connect = gr.hier_block2.msg_connect


def _noting_msg_connect(self: Any, *ends: Any) -> None:
    _msg_connect(self, *ends)
    noted = getattr(_scope, "connections", None)
    blocks = (end[0] if isinstance(end, tuple | list) else end for end in ends)
    if noted is not None and any(block is self for block in blocks):
        noted.append((self, ends))


@contextlib.contextmanager
def releasing_flowgraphs() -> Iterator[None]:
    """For flowgraphs that this thread makes, runs and drops inside it. Also a decorator."""
    # Left in place afterwards, since another thread may need it; outside a scope it adds nothing.
    gr.hier_block2.msg_connect = _noting_msg_connect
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
