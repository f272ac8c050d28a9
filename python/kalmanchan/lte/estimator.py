"""The one interface behind which every channel estimator sits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _native, checks
from ..blocks.arrays import array_sink, array_source
from ..blocks.flowgraph import discard, run, signature
from ..blocks.python_block import STATUS_PORT
from .adaptation import adaptation
from .cell import Cell
from .least_squares import ls_estimator
from .numerology import BANDWIDTHS, SYMBOLS
from .stream import CELL_TAG, cell_tag, estimator_items, symbol_item


def _kalman(look_ahead: bool) -> Callable[[int, int], list[Any]]:
    return lambda n_prb, ports: [
        adaptation(n_prb, look_ahead),
        _native.lte.kalman_tracker(n_prb, ports, look_ahead),
    ]


# name: (what it is, its chain of blocks for n_prb and ports)
METHODS: dict[str, tuple[str, Callable[[int, int], list[Any]]]] = {
    "kalman": ("self-tuning subspace Kalman smoother", _kalman(look_ahead=True)),
    "kalman-causal": ("the same, with no look beyond the subframe", _kalman(look_ahead=False)),
    "ls": (
        "least squares, linear interpolation",
        lambda n_prb, ports: [ls_estimator(n_prb, ports)],
    ),
}


class channel_estimator(gr.hier_block2):
    """Input: OFDM symbols. Outputs: the same symbols; their channel as [port][subcarrier]; and each
    symbol's variance of noise plus channel error. `ports` is the most that a cell may have.

    What the method learns about the channel is published on the port "status".
    """

    def __init__(self, n_prb: int, ports: int = 1, method: str = "kalman") -> None:
        outputs = [item.itemsize for item in estimator_items(n_prb, ports)]
        chain = METHODS[checks.one_of("method", method, METHODS)][1](int(n_prb), int(ports))
        super().__init__(
            "lte_channel_estimator", signature(symbol_item(n_prb).itemsize), signature(*outputs)
        )
        self._chain = chain
        self.connect(self, *chain)
        for port in range(len(outputs)):
            self.connect((chain[-1], port), (self, port))
        self.message_port_register_hier_out(STATUS_PORT)
        self.msg_connect(chain[0], STATUS_PORT, self, STATUS_PORT)

    @property
    def status(self) -> dict[str, Any]:
        """The last status message."""
        return self._chain[0].status


def estimate_channel(grid: ArrayLike, cell_id: int, method: str = "kalman") -> np.ndarray:
    """The channel of port 0 under a received grid [symbol, subcarrier] that starts at subframe 0.

    Subcarriers run from the lowest frequency, without DC. The result has the grid's shape.
    """
    symbols = np.asarray(grid, np.complex64)
    widths = [12 * n_prb for n_prb in BANDWIDTHS]
    if symbols.ndim != 2 or symbols.shape[1] not in widths or not len(symbols):
        raise ValueError(
            f"grid must be [symbol, subcarrier] with one of {widths} subcarriers, "
            f"not of shape {symbols.shape}"
        )
    cell = Cell(cell_id, symbols.shape[1] // 12)
    whole_subframes = np.pad(symbols, ((0, -len(symbols) % SYMBOLS), (0, 0)))
    top = gr.top_block()
    estimator = channel_estimator(cell.n_prb, method=method)
    sink = array_sink(symbol_item(cell.n_prb))
    top.connect(array_source(whole_subframes, {CELL_TAG: cell_tag(cell)}), estimator)
    top.connect((estimator, 1), sink)
    discard(top, estimator, 0)
    discard(top, estimator, 2)
    run(top)
    return sink.data()[: len(symbols)]
