"""The whole downlink receiver."""

from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..blocks.flowgraph import pass_messages, signature
from ..blocks.reports import CHANNEL_PORT, ReportingHierBlock
from .cell import PORT_COUNTS
from .downlink.decoder import downlink_decoder
from .downlink.grants import Block
from .downlink.user import USUAL_CATEGORY
from .grid_receiver import MESSAGE_PORTS, GridReceiver, output_signature
from .meter import CellMeter
from .search.schedule import MAX_CFO_HZ
from .synchronizer import synchronizer


class receiver(ReportingHierBlock):
    """Finds a cell, tracks its channel, equalizes it, and reads its MIB and system information.
    The arguments are those of `synchronizer`, `channel_estimator` and `downlink_decoder`.

    Inputs: each antenna's samples. Outputs, all optional: the equalized OFDM symbols, their error
    variances, and the bits of `rnti`. Message ports: "status" for the lock, "channel" for what the
    first antenna's estimator learns, "mib", "sibs" and "blocks".
    """

    def __init__(
        self,
        samp_rate: float,
        n_prb: int | None = None,
        cell_id: int = -1,
        method: str = "kalman",
        cfo_hz: float = 0.0,
        max_cfo_hz: float = MAX_CFO_HZ,
        rx_antennas: int = 1,
        *,
        rnti: int | None = None,
        ue_category: int = USUAL_CATEGORY,
    ) -> None:
        sync = synchronizer(samp_rate, n_prb, cell_id, cfo_hz, max_cfo_hz, rx_antennas)
        antennas, meter = int(rx_antennas), CellMeter(samp_rate)
        downlink = downlink_decoder(sync.n_prb, rnti, ue_category=ue_category)
        rest = GridReceiver(sync.n_prb, max(PORT_COUNTS), antennas, method, downlink, meter)
        inputs = signature(*[gr.sizeof_gr_complex] * antennas)
        super().__init__("lte_receiver", inputs, output_signature(sync.n_prb))
        self.n_prb, self._meter, self._downlink = sync.n_prb, meter, downlink

        for antenna in range(antennas):
            self.connect((self, antenna), (sync, antenna), (rest, antenna))
        for port in range(3):
            self.connect((rest, port), (self, port))
        self._report_for(sync)
        self._report_for(rest, CHANNEL_PORT)
        for name in MESSAGE_PORTS:
            pass_messages(self, rest, name)

    def _listen(self, listener: Callable[[Block], None]) -> None:
        """Unlike a message, a call cannot be left behind when the flowgraph ends."""
        self._downlink.listeners.append(listener)

    def summary(self) -> dict[str, Any]:
        """As `result`, with the levels and the channel's figures as medians over the run."""
        return self.result() | self._meter.summary()
