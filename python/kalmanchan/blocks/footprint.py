"""A receiver's delay and memory, for `kalmanchan bench`."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .arrays import ChunkSink
from .feed import Feed
from .flowgraph import discard_outputs, run
from .python_block import vector

MakeReceiver = Callable[[], Any]

# Steps of the golden ratio fall evenly over a batch of any length.
_PAUSES = 1 - 0.5 * (np.arange(8) * (np.sqrt(5) - 1) / 2 % 1)
_IDLE_S, _IDLE_LOAD = 0.05, 0.03  # a waiting flowgraph's threads use under 1 % of a core
_FEED_BYTES = 1 << 20

# A process inherits its parent's peak, so the command gets a small parent.
_WATCHER = """
import os, sys
mute = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=mute)
_, status, used = os.wait4(child, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status != 0)
"""
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024
_PLAY = f"import sys; sys.path[:] = sys.argv[2:]\nfrom {__name__} import play; play(sys.argv[1])"


@dataclass(frozen=True)
class Usage:
    cpu_s: float
    peak_memory_mb: float


def usage_alone(make: MakeReceiver, items: np.ndarray, laps: int = 1) -> Usage:
    """Of a new process in which the receiver reads `items` from a file. `make` is pickled."""
    with tempfile.TemporaryDirectory(prefix="kalmanchan-") as folder:
        items.tofile(Path(folder, "items"))
        Path(folder, "job").write_bytes(pickle.dumps((make, items[0].nbytes, laps * len(items))))
        player = [sys.executable, "-c", _PLAY, folder, *sys.path]
        watched = subprocess.run(
            [sys.executable, "-S", "-c", _WATCHER, *player],
            capture_output=True,
            text=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            check=False,
        )
    if watched.returncode:
        cause = watched.stderr.strip().rpartition("\n")[2] or "it was killed"
        raise ChildProcessError(f"a receiver failed in a process of its own: {cause}")
    cpu_s, peak = map(float, watched.stdout.split())
    return Usage(cpu_s, peak * _MAXRSS_BYTES / 1e6)


def play(folder: str) -> None:
    """The life of that process."""
    make, item_bytes, count = pickle.loads(Path(folder, "job").read_bytes())
    top, receiver = gr.top_block(), make()
    source = blocks.file_source(item_bytes, str(Path(folder, "items")), repeat=True)
    top.connect(source, blocks.head(item_bytes, count), receiver)
    discard_outputs(top, receiver)
    run(top)


def delay_s(make: MakeReceiver, items: np.ndarray, item_rate: float) -> float:
    """The most signal whose output a receiver holds back while its input pauses, at eight places in
    the second half of `items`. Time spent computing does not count."""
    lengths = np.round(_PAUSES * len(items)).astype(int)
    paused, flushed = np.transpose([_counts(make(), items[:length]) for length in lengths])
    if flushed.max() == flushed.min():
        raise ValueError("the receiver's output does not grow with its input, so it has no delay")
    outputs_per_s = np.polyfit(lengths / item_rate, flushed, 1)[0]
    return float(np.max(flushed - paused) / outputs_per_s)


class _Counter(ChunkSink):
    def __init__(self, item_bytes: int) -> None:
        super().__init__("counter", vector(np.uint8, item_bytes))
        self.count = 0

    def take(self, items: np.ndarray) -> None:
        self.count += len(items)


def _counts(receiver: Any, items: np.ndarray) -> Sequence[int]:
    """The outputs when the input pauses after `items`, and when it ends there."""
    feed = Feed(np.dtype((items.dtype, items.shape[1:])), 1, _FEED_BYTES // items[0].nbytes)
    counter = _Counter(receiver.output_signature().sizeof_stream_item(0))
    feed.top.connect(feed, receiver, counter)
    discard_outputs(feed.top, receiver, first=1)
    with feed.running():
        feed.send(items[None], {})
        _wait_until_idle()
        paused = counter.count
    return paused, counter.count


def _wait_until_idle() -> None:
    busy_s = _IDLE_S
    while busy_s > _IDLE_LOAD * _IDLE_S:
        before = time.process_time()
        time.sleep(_IDLE_S)
        busy_s = time.process_time() - before
