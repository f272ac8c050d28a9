"""The one interface behind which every channel estimator sits."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _native, checks
from ..blocks.arrays import array_sink, array_source
from ..blocks.flowgraph import discard, run, signature
from ..blocks.reports import ReportingHierBlock
from .baselines.ekf import AnchoredEkfEstimator, PaperEkfEstimator
from .baselines.least_squares import SubframeLsEstimator, ls_estimator
from .baselines.wiener import LmmseEstimator, WienerEstimator
from .cell import PORT_COUNTS, Cell
from .downlink_symbols import without_uplink
from .learning.adaptation import adaptation
from .learning.statistics import Statistics
from .meter import PowerListener
from .numerology import BANDWIDTHS, FRAME
from .payload import bits_per_symbol
from .stream import CELL_TAG, cell_tag, estimator_items, symbol_item


class _Setup(NamedTuple):
    n_prb: int
    ports: int
    bits: int | None  # per symbol of the payload
    statistics: Statistics | None


def _kalman(look_ahead: bool) -> Callable[[_Setup], list[Any]]:
    return lambda setup: [
        adaptation(setup.n_prb, look_ahead),
        _native.lte.kalman_tracker(setup.n_prb, setup.ports, look_ahead),
    ]


# name: (what it is, its chain of blocks)
METHODS: dict[str, tuple[str, Callable[[_Setup], list[Any]]]] = {
    "kalman": ("self-tuning subspace Kalman smoother, with ICI cancellation", _kalman(True)),
    "kalman-causal": ("the same, with no look beyond the subframe", _kalman(False)),
    "ekf": (
        "the paper's EKF anchored to the pilots, with no look-ahead",
        lambda s: [AnchoredEkfEstimator(s.n_prb, s.ports, s.bits)],
    ),
    "ekf-paper": (
        "the EKF of Dai et al. as published",
        lambda s: [PaperEkfEstimator(s.n_prb, s.ports, s.bits)],
    ),
    "ls": ("least squares, linear interpolation", lambda s: [ls_estimator(s.n_prb, s.ports)]),
    "ls-subframe": (
        "least squares, each subframe on its own",
        lambda s: [SubframeLsEstimator(s.n_prb, s.ports)],
    ),
    "lmmse": (
        "LMMSE across frequency, linear in time; in sim, given the true statistics",
        lambda s: [LmmseEstimator(s.n_prb, s.ports, s.statistics)],
    ),
    "wiener": (
        "2-D Wiener smoother; in sim, given the true statistics, so the bound",
        lambda s: [WienerEstimator(s.n_prb, s.ports, s.statistics)],
    ),
}
TOLD_STATISTICS = ("lmmse", "wiener")


class channel_estimator(ReportingHierBlock):
    """Input: OFDM symbols. Outputs: the same symbols; their channel as [port][subcarrier]; and each
    symbol's variance of noise plus channel error. `ports` is the most that a cell may have.

    modulation: the payload's, on which "ekf" and "ekf-paper" make decisions. By default they
        recognise it.
    profile, doppler_hz, noise_db: the true statistics, as `fading_channel` takes them, for "lmmse"
        and "wiener". By default they use those that "kalman" would learn.

    What the method learns about the channel is published on the port "status".
    """

    def __init__(
        self,
        n_prb: int,
        ports: int = 1,
        method: str = "kalman",
        *,
        modulation: str | None = None,
        profile: Any = None,
        doppler_hz: float | None = None,
        noise_db: float | None = None,
    ) -> None:
        outputs = [item.itemsize for item in estimator_items(n_prb, ports)]
        make_chain = METHODS[checks.one_of("method", method, METHODS)][1]
        statistics = None
        if any(value is not None for value in (profile, doppler_hz, noise_db)):
            checks.one_of("with profile, doppler_hz or noise_db, method", method, TOLD_STATISTICS)
            statistics = Statistics.of_jakes_channel(int(n_prb), profile, doppler_hz, noise_db)
        bits = None if modulation is None else bits_per_symbol(modulation)
        chain = make_chain(_Setup(int(n_prb), int(ports), bits, statistics))
        super().__init__(
            "lte_channel_estimator", signature(symbol_item(n_prb).itemsize), signature(*outputs)
        )
        self.connect(self, *chain)
        for port in range(len(outputs)):
            self.connect((chain[-1], port), (self, port))
        self._report_for(chain[0])
        self._learning = chain[0]

    def _listen(self, listener: PowerListener) -> None:
        self._learning._listen(listener)


def estimate_channel(
    grid: ArrayLike,
    cell_id: int,
    method: str = "kalman",
    *,
    cyclic_prefix: str = "normal",
    port: int = 0,
    ports: int | None = None,
    duplex: str = "fdd",
    first_subframe: int = 0,
    **told: Any,
) -> np.ndarray:
    """The channel of one port under a received grid [symbol, subcarrier] of whole subframes.

    Subcarriers run from the lowest frequency, without DC. The result has the grid's shape.
    ports: how many the cell has; by default the fewest that include `port`.
    duplex: in "tdd" the uplink is found from the pilots and left out. The channel there is a guess.
    `told` are the keyword arguments of `channel_estimator`.
    """
    symbols = np.asarray(grid, np.complex64)
    widths = [12 * n_prb for n_prb in BANDWIDTHS]
    if symbols.ndim != 2 or symbols.shape[1] not in widths or not len(symbols):
        raise ValueError(
            f"grid must be [symbol, subcarrier] with one of {widths} subcarriers, "
            f"not of shape {symbols.shape}"
        )
    port = checks.integer("port", port, 0, max(PORT_COUNTS) - 1)
    enough = [count for count in PORT_COUNTS if count > port]
    ports = checks.one_of(f"with port {port}, ports", enough[0] if ports is None else ports, enough)
    subframe = checks.integer("first_subframe", first_subframe, 0, FRAME - 1)
    cell = Cell(cell_id, symbols.shape[1] // 12, ports, duplex, cyclic_prefix=cyclic_prefix)
    whole_subframes = np.pad(symbols, ((0, -len(symbols) % cell.symbols), (0, 0)))
    if duplex == "tdd":
        cell, whole_subframes = without_uplink(cell, whole_subframes, subframe)
    top = gr.top_block()
    estimator = channel_estimator(cell.n_prb, cell.ports, method, **told)
    sink = array_sink(estimator_items(cell.n_prb, cell.ports)[1])
    top.connect(array_source(whole_subframes, {CELL_TAG: cell_tag(cell, subframe)}), estimator)
    top.connect((estimator, 1), sink)
    discard(top, estimator, 0)
    discard(top, estimator, 2)
    run(top)
    return np.ascontiguousarray(np.split(sink.data()[: len(symbols)], cell.ports, 1)[port])
