"""The receiver for OFDM symbols whose timing is known."""

from collections.abc import Sequence

from gnuradio import gr

from .. import _native
from ..blocks.flowgraph import signature
from ..blocks.reports import ReportingHierBlock
from .estimator import channel_estimator
from .numerology import stream_width


class AlignedReceiver(ReportingHierBlock):
    """An estimator for each antenna, and the equalizer.

    Inputs: each antenna's OFDM symbols. Outputs: the equalized symbols; optionally their error
    variances, and the first antenna's channel. That antenna's estimator reports on "status".
    """

    def __init__(self, n_prb: int, ports: int, estimators: Sequence[channel_estimator]) -> None:
        equalizer = _native.lte.equalizer(n_prb, ports, len(estimators))
        width = stream_width(n_prb)
        symbol = width * gr.sizeof_gr_complex
        super().__init__(
            "lte_aligned_receiver",
            signature(*[symbol] * len(estimators)),
            signature(symbol, width * gr.sizeof_float, ports * symbol),
        )
        for antenna, estimator in enumerate(estimators):
            self.connect((self, antenna), estimator)
            for port in range(3):
                self.connect((estimator, port), (equalizer, 3 * antenna + port))
        for port, source in enumerate([(equalizer, 0), (equalizer, 1), (estimators[0], 1)]):
            self.connect(source, (self, port))
        self._report_for(estimators[0])
        self._estimators = estimators

    def connect_channel(self, antenna: int, sink: gr.basic_block) -> None:
        """Gives a sink that antenna's channel. Call it before the flowgraph starts."""
        self.connect((self._estimators[antenna], 1), sink)
