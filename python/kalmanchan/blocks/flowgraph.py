"""Runs a flowgraph to its end, and wires hierarchical blocks."""

import threading
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from . import lifetime


def take_error() -> Exception | None:
    """The error that ended a block, if any; each is given out once."""
    failed = [block for block in lifetime.held() if block.error]
    errors = [block.error for block in failed]
    for block in failed:
        block.error = None
    try:
        _native.raise_failure()
    except Exception as error:
        errors.append(error)
    return errors[0] if errors else None


def run(top: Any, timeout_s: float | None = None, max_items: int = 10_000_000) -> None:
    """Like `top.run()`, but raises what a block raised, and stops cleanly on Ctrl-C."""
    ended, one_waiter = threading.Event(), threading.Lock()

    def wait() -> None:
        with one_waiter:
            if not ended.is_set():  # by then the caller may be taking the flowgraph apart
                top.wait()
                ended.set()

    take_error()
    try:
        top.start(max_items)
        threading.Thread(target=wait, daemon=True).start()
        if not ended.wait(timeout_s):
            raise TimeoutError(f"the flowgraph did not end within {timeout_s} s")
    finally:
        if not ended.is_set():
            top.stop()
            # Ctrl-C may have come before the first waiter was started.
            threading.Thread(target=wait, daemon=True).start()
            ended.wait(10)
        if error := take_error():
            raise error


def discard(graph: Any, block: Any, port: int = 0) -> None:
    """Gives an output a null sink, so that it need not be connected to anything else."""
    graph.connect(
        (block, port), blocks.null_sink(block.output_signature().sizeof_stream_item(port))
    )


def discard_outputs(graph: Any, block: Any, first: int = 0) -> None:
    """The same for all that the block needs connected, from port `first` on."""
    for port in range(first, block.output_signature().min_streams()):
        discard(graph, block, port)


def pass_messages(outer: Any, inner: Any, port: str, outer_port: str | None = None) -> None:
    """Gives a hierarchical block a message output, which that of an inner block feeds. Unlike
    `msg_connect`, it lets the hierarchical block be freed."""
    outer.message_port_register_hier_out(outer_port or port)
    _native.connect_to_own_port(outer._impl, outer_port or port, inner.to_basic_block(), port)


def signature(*item_sizes: int) -> Any:
    """A hierarchical block's ports, by their sizes in bytes. An output may be left unconnected if
    something inside the block reads it too."""
    return gr.io_signature.makev(len(item_sizes), len(item_sizes), list(item_sizes) or [0])
