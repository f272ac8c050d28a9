"""The part of a simulation that is the same for every link: the payload, and the scoring."""

from collections.abc import Callable
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from ..blocks.error_rate import error_rate_sink
from ..blocks.flowgraph import run
from .records import Result

Port = Any  # a block, or a block and the number of its output


class Scoreboard:
    """A link connects its transmitter, channel and receivers in `top`, with ideal timing.

    skip_bits, skip_channel_items: the warm-up. `more_bits` are sent after it.
    block_bits: as for `error_rate_sink`.
    source: of the bits, in place of the PRBS. Each receiver must then say which were `sent`.
    """

    def __init__(
        self,
        skip_bits: int,
        more_bits: int,
        skip_channel_items: int,
        *,
        block_bits: int = 1000,
        seed: int = 0,
        source: Any = None,
    ) -> None:
        self.top = gr.top_block()
        self.payload = blocks.head(gr.sizeof_char, skip_bits + more_bits)
        self.top.connect(source or _native.prbs_source(seed), self.payload)
        self._counting: dict[str, Any] = {
            "skip_bits": skip_bits,
            "skip_channel_items": skip_channel_items,
            "block_bits": block_bits,
            "seed": seed,
        }
        self._sinks: dict[str, error_rate_sink] = {}
        self._learnt: dict[str, Callable[[], Result | None]] = {}

    def score(
        self,
        receiver: str,
        bits: Port,
        channels: tuple[Port, Port] | None = None,
        learnt: Callable[[], Result | None] | None = None,
        sent: Port = None,
    ) -> None:
        """channels: the estimated one and the true one. learnt: is asked after the run."""
        length = _item_size(channels[0]) // gr.sizeof_gr_complex if channels else 0
        reference = "stream" if sent else "prbs"
        sink = error_rate_sink(reference, max_offset=0, channel_len=length, **self._counting)
        for port, source in enumerate([bits, *[sent] * bool(sent), *(channels or ())]):
            self.top.connect(source, (sink, port))
        self._sinks[receiver] = sink
        if learnt:
            self._learnt[receiver] = learnt

    def results(self) -> dict[str, Result]:
        """Runs the flowgraph."""
        run(self.top)
        results = {name: sink.result() for name, sink in self._sinks.items()}
        for name, ask in self._learnt.items():
            if (learnt := ask()) is not None:
                results[name]["learnt"] = learnt
        return results


def _item_size(source: Port) -> int:
    block, port = source if isinstance(source, tuple) else (source, 0)
    return block.output_signature().sizeof_stream_item(port)
