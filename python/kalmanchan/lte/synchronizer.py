"""The block that finds a cell in a stream of samples and keeps hold of it.

C++ follows the cell and demodulates it. It calls the search here only while it has no cell.
"""

from functools import partial

from .. import _native, checks
from ..sync import SynchronizerBlock
from .front_end import widest_n_prb
from .numerology import SYMBOLS, stream_width
from .search.handover import found_cell
from .search.schedule import MAX_CFO_HZ, WINDOW_S, CellSearch, check_search
from .stream import antenna_count

# A source may write at least so long a stretch at once. With less, a wide carrier's source and
# this block spend much of their time waking each other.
_WAKE_PERIOD_S = 0.008
_BUFFERED_SUBFRAMES = 100  # lets it go on while the tracker's model is being fitted


class synchronizer(SynchronizerBlock):
    """Input: samples at any rate from 1.92 MS/s. Output: the OFDM symbols of one FDD or TDD cell,
    while it is locked. The samples in which the cell was found are demodulated too.

    n_prb: the width of the output; by default the widest that the rate holds. A wider cell gives
        its middle, and a narrower one has zeros on both sides.
    cell_id: -1 for the strongest.
    cfo_hz, max_cfo_hz: the centre and the reach of the search for the carrier. The default reach,
        and no other, widens to 330 kHz after a miss.
    rx_antennas: inputs, sampled together, each with an output.

    The port "status" gives locked and relocks, and once a cell has been found: cell_id, duplex,
    cyclic_prefix, ports, n_prb, cfo_hz and clock_ppm.
    """

    def __init__(
        self,
        samp_rate: float,
        n_prb: int | None = None,
        cell_id: int = -1,
        cfo_hz: float = 0.0,
        max_cfo_hz: float = MAX_CFO_HZ,
        rx_antennas: int = 1,
    ) -> None:
        widest = widest_n_prb(samp_rate)
        n_prb = widest if n_prb is None else stream_width(n_prb) // 12
        if n_prb > widest:
            raise ValueError(f"n_prb must be at most {widest} at {samp_rate:.10g} S/s, not {n_prb}")
        cell_id = checks.integer("cell_id", cell_id, -1, 503)
        span, antennas = check_search(cfo_hz, max_cfo_hz, samp_rate), antenna_count(rx_antennas)
        wanted, hand_over = None if cell_id < 0 else cell_id, partial(found_cell, samp_rate, n_prb)
        find = CellSearch(samp_rate, antennas, span, wanted, hand_over)
        super().__init__(_native.lte.cell_follower(samp_rate, n_prb, antennas, WINDOW_S, find))
        self.n_prb = n_prb
        # The scheduler sizes the buffer before a block by its rate.
        samples = max(round(_WAKE_PERIOD_S * samp_rate), self.relative_rate_d())
        self.set_relative_rate(1, samples)
        for port in range(antennas):
            self.set_min_output_buffer(port, _BUFFERED_SUBFRAMES * SYMBOLS)
