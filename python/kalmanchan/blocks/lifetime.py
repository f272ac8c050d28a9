"""Keeps Python blocks alive while a flowgraph holds them, and ends them before the interpreter.

GNU Radio holds no reference to a Python block, and crashes if one is collected while it runs. It
also aborts if a block's thread calls into an interpreter that is exiting.
"""

import atexit
import os
import threading
import time
from typing import Any

from .. import _native

_EXIT_PATIENCE_S = 3.0  # as call_patience in bindings/python_caller.cc
_LEAVING_S = 0.02  # four of the interpreter's switch intervals, for a thread to get out of it

_connected: dict[int, Any] = {}
_running: dict[int, Any] = {}
_changed = threading.Condition()


def hold(block: Any) -> None:
    with _changed:
        _connected[id(block)] = block


def release_unused() -> None:
    """Lets go of the blocks whose flowgraphs are gone."""
    with _changed:
        for key, block in list(_connected.items()):
            if not _native.is_in_a_flowgraph(block.gateway):
                del _connected[key]


def held() -> list[Any]:
    with _changed:
        return list(_connected.values())


def started(block: Any) -> None:
    with _changed:
        _running[id(block)] = block


def stopped(block: Any) -> None:
    with _changed:
        _running.pop(id(block), None)
        _changed.notify_all()


@atexit.register
def _end_running_blocks() -> None:
    with _changed:
        if not _running:
            return
        for block in _running.values():
            _native.end_streams(block.gateway)
        _changed.wait_for(lambda: not _running, _EXIT_PATIENCE_S)
    time.sleep(_LEAVING_S)


os.register_at_fork(after_in_child=_running.clear)
