"""Runs a flowgraph to its end, and wires hierarchical blocks."""

import threading
from typing import Any

from gnuradio import blocks, gr

from .python_block import PythonBlock


def run(top: Any, timeout_s: float | None = None, max_items: int = 10_000_000) -> None:
    """Like `top.run()`, but raises what a Python block raised, and stops cleanly on Ctrl-C."""
    ended, one_waiter = threading.Event(), threading.Lock()

    def wait() -> None:
        with one_waiter:
            if not ended.is_set():  # by then the caller may be taking the flowgraph apart
                top.wait()
                ended.set()

    PythonBlock.take_error()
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
        if error := PythonBlock.take_error():
            raise error


def discard(graph: Any, block: Any, port: int = 0) -> None:
    """Gives an output a null sink, so that it need not be connected to anything else."""
    graph.connect(
        (block, port), blocks.null_sink(block.output_signature().sizeof_stream_item(port))
    )


def signature(*item_sizes: int) -> Any:
    """A hierarchical block's ports, by their sizes in bytes. An output may be left unconnected if
    something inside the block reads it too."""
    return gr.io_signature.makev(len(item_sizes), len(item_sizes), list(item_sizes) or [0])
