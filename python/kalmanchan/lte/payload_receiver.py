"""The receiver for this module's own transmitter, which gives bits as the other links' do."""

from gnuradio import gr

from ..blocks.flowgraph import discard, pass_messages, signature
from ..blocks.reports import CHANNEL_PORT, ReportingHierBlock
from .payload import payload_demapper
from .receiver import receiver
from .search.schedule import MAX_CFO_HZ


class payload_receiver(ReportingHierBlock):
    """`receiver` and `payload_demapper`: from the samples of an uncoded `transmitter` to its bits.
    The bandwidth and the modulation must be the transmitter's.

    Message ports: "status" for the lock, and "channel" for what the estimator learns.
    """

    def __init__(
        self,
        samp_rate: float,
        n_prb: int = 25,
        modulation: str = "qpsk",
        *,
        max_cfo_hz: float = MAX_CFO_HZ,
    ) -> None:
        symbols = receiver(samp_rate, n_prb, max_cfo_hz=max_cfo_hz)
        bits = payload_demapper(n_prb, modulation)
        super().__init__(
            "lte_payload_receiver", signature(gr.sizeof_gr_complex), signature(gr.sizeof_char)
        )
        self.connect(self, symbols, bits, self)
        for port in (1, 2):
            discard(self, symbols, port)
        self._report_for(symbols)
        pass_messages(self, symbols, CHANNEL_PORT)
