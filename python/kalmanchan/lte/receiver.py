"""The whole downlink receiver."""

from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..blocks.flowgraph import discard, pass_messages, signature
from ..blocks.reports import CHANNEL_PORT, ReportingHierBlock
from .acquisition import MAX_CFO_HZ
from .aligned_receiver import AlignedReceiver
from .cell import PORT_COUNTS
from .downlink.decoder import BLOCKS_PORT, SIBS_PORT, downlink_decoder
from .downlink.grants import Block
from .downlink.user import USUAL_CATEGORY
from .estimator import channel_estimator
from .numerology import stream_width
from .pbch_decoder import MIB_PORT, pbch_decoder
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
        antennas, ports = int(rx_antennas), max(PORT_COUNTS)
        estimators = [channel_estimator(sync.n_prb, ports, method) for _ in range(antennas)]
        aligned = AlignedReceiver(sync.n_prb, ports, estimators)
        decoder = pbch_decoder(sync.n_prb)
        downlink = downlink_decoder(sync.n_prb, rnti, ue_category=ue_category)
        width = stream_width(sync.n_prb)
        super().__init__(
            "lte_receiver",
            signature(*[gr.sizeof_gr_complex] * antennas),
            signature(width * gr.sizeof_gr_complex, width * gr.sizeof_float, gr.sizeof_char),
        )
        self.n_prb = sync.n_prb
        self._decoder, self._downlink = decoder, downlink

        for antenna in range(antennas):
            self.connect((self, antenna), (sync, antenna), (aligned, antenna))
        for port in range(2):
            self.connect((aligned, port), (decoder, port))
            self.connect((aligned, port), (downlink, port))
            self.connect((aligned, port), (self, port))
        self.connect(downlink, (self, 2))
        for block in (decoder, downlink):
            discard(self, block)
        self._report_for(sync)
        self._report_for(aligned, CHANNEL_PORT)
        pass_messages(self, decoder, MIB_PORT)
        self._report_for(downlink, None)
        for name in (SIBS_PORT, BLOCKS_PORT):
            pass_messages(self, downlink, name)

    def _listen(self, listener: Callable[[Block], None]) -> None:
        """Unlike a message, a call cannot be left behind when the flowgraph ends."""
        self._downlink.listeners.append(listener)

    @property
    def status(self) -> dict[str, Any]:
        """The latest of all that it reports, and its counts of frames and MIBs."""
        decoder = self._decoder
        counts = {
            "frames": decoder.frames,
            "mibs_decoded": decoder.mibs_decoded,
            "mibs_combined": decoder.mibs_combined,
        }
        error = {} if decoder.error_db is None else {"pbch_error_db": decoder.error_db}
        return super().status | counts | error
