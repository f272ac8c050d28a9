"""Times flowgraphs for `kalmanchan bench`."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from .. import _native
from .arrays import array_sink, array_source
from .flowgraph import discard_outputs, run
from .footprint import MakeReceiver, delay_s, usage_alone

REPEATS = 3
_LEAST_FOR_DELAY_S = 1.0


@dataclass(frozen=True)
class Comparison:
    """Ours and a peer, each on one second of signal."""

    name: str
    cpu_s: float
    peer: str | None = None
    peer_cpu_s: float | None = None
    wall_s: float | None = None  # on all cores, for whole receivers
    delay_s: float | None = None
    peak_memory_mb: float | None = None


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float


def cost(
    make_chain: Callable[[], list[Any]],
    items: np.ndarray,
    duration_s: float,
    tags: Mapping[str, Any] | None = None,
    laps: int = 1,
) -> Cost:
    """Per second of signal, for a chain of blocks fed with `items`, which last `duration_s`
    and are played `laps` times over.

    The best of a few runs. The CPU time is that of all threads, less a run without the chain.
    """

    def once(chain: list[Any]) -> tuple[float, float]:
        top, source = gr.top_block(), array_source(items, tags, laps)
        if chain:
            top.connect(source, *chain)
        discard_outputs(top, [source, *chain][-1])
        cpu, wall = time.process_time(), time.perf_counter()
        run(top)
        return time.process_time() - cpu, time.perf_counter() - wall

    idle_cpu = min(once([])[0] for _ in range(REPEATS))
    cpu, wall = np.min([once(make_chain()) for _ in range(REPEATS)], axis=0)
    return Cost(float(cpu - idle_cpu) / duration_s / laps, float(wall) / duration_s / laps)


def first_samples(count: int, *chain: Any) -> np.ndarray:
    """What a transmitter, and the blocks after it, make of the PRBS."""
    top, sink = gr.top_block(), array_sink(np.complex64)
    top.connect(_native.prbs_source(), *chain, blocks.head(gr.sizeof_gr_complex, count), sink)
    run(top)
    return sink.data()


def stock_nlms(constellation: Any) -> list[Any]:
    """GNU Radio's equalizer with 16 taps, as a chain for `cost`."""
    algorithm = digital.adaptive_algorithm_nlms(constellation.base(), 0.01)
    return [digital.linear_equalizer(16, 1, algorithm.base(), True, [], "")]


def whole_receiver(
    name: str, make: MakeReceiver, samples: np.ndarray, samp_rate: float, laps: int = 1
) -> Comparison:
    """A receiver that has no peer, on one core and on all."""
    ours = cost(lambda: [make()], samples, len(samples) / samp_rate, laps=laps)
    timed = Comparison(name, ours.cpu_s, wall_s=ours.wall_s)
    return with_footprint(timed, make, samples, samp_rate, laps)


def with_footprint(
    timed: Comparison, make: MakeReceiver, items: np.ndarray, item_rate: float, laps: int = 1
) -> Comparison:
    """Adds the receiver's delay and peak memory."""
    # Half of this outlasts every receiver's search and first batches.
    brief = items[: max(len(items) // 3, round(_LEAST_FOR_DELAY_S * item_rate))]
    return replace(
        timed,
        delay_s=delay_s(make, brief, item_rate),
        peak_memory_mb=usage_alone(make, items, laps).peak_memory_mb,
    )
