"""The whole downlink receiver."""

from typing import Any

from gnuradio import gr

from .. import _native
from ..blocks.flowgraph import discard, pass_messages, signature
from ..blocks.python_block import STATUS_PORT
from .acquisition import MAX_CFO_HZ
from .cell import PORT_COUNTS
from .estimator import channel_estimator
from .numerology import stream_width
from .pbch_decoder import MIB_PORT, pbch_decoder
from .synchronizer import synchronizer

CHANNEL_PORT = "channel"


class receiver(gr.hier_block2):
    """Finds a cell, tracks its channel, equalizes it and reads its MIB. The arguments are those
    of `synchronizer` and `channel_estimator`.

    Inputs: each antenna's samples. Outputs, both optional: the equalized OFDM symbols and their
    error variances. Message ports: "status" for the lock, "channel" for what the first antenna's
    estimator learns, and "mib".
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
    ) -> None:
        sync = synchronizer(samp_rate, n_prb, cell_id, cfo_hz, max_cfo_hz, rx_antennas)
        antennas, ports = int(rx_antennas), max(PORT_COUNTS)
        estimators = [channel_estimator(sync.n_prb, ports, method) for _ in range(antennas)]
        equalizer = _native.lte.equalizer(sync.n_prb, ports, antennas)
        decoder = pbch_decoder(sync.n_prb)
        width = stream_width(sync.n_prb)
        super().__init__(
            "lte_receiver",
            signature(*[gr.sizeof_gr_complex] * antennas),
            signature(width * gr.sizeof_gr_complex, width * gr.sizeof_float),
        )
        self.n_prb = sync.n_prb
        self._sync, self._estimator, self._decoder = sync, estimators[0], decoder

        for antenna, estimator in enumerate(estimators):
            self.connect((self, antenna), (sync, antenna), estimator)
            for port in range(3):
                self.connect((estimator, port), (equalizer, 3 * antenna + port))
        for port in range(2):
            self.connect((equalizer, port), (decoder, port))
            self.connect((equalizer, port), (self, port))
        discard(self, decoder)
        for block, inner, outer in (
            (sync, STATUS_PORT, STATUS_PORT),
            (estimators[0], STATUS_PORT, CHANNEL_PORT),
            (decoder, MIB_PORT, MIB_PORT),
        ):
            pass_messages(self, block, inner, outer)

    def result(self) -> dict[str, Any]:
        """The latest of all that it reports, and its counts of frames and MIBs."""
        decoder = self._decoder
        counts = {
            "frames": decoder.frames,
            "mibs_decoded": decoder.mibs_decoded,
            "mibs_combined": decoder.mibs_combined,
        }
        error = {} if decoder.error_db is None else {"pbch_error_db": decoder.error_db}
        return self._sync.result() | counts | error | self._estimator.status
