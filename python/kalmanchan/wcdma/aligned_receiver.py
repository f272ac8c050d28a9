"""The receiver for samples whose timing is known."""

from collections.abc import Sequence

from gnuradio import gr

from ..blocks.flowgraph import discard, signature
from ..blocks.reports import ReportingHierBlock
from . import codes
from .detector import detector
from .estimator import channel_estimator
from .interpolator import channel_interpolator
from .numerology import USUAL_TAPS


class aligned_receiver(ReportingHierBlock):
    """`channel_estimator`, `channel_interpolator` and `detector`, whose arguments it takes.

    Input: one matched-filtered sample per chip, starting with a frame.
    Outputs: the payload bits; then, all optional, their symbols, those symbols' variances, and the
    dedicated taps once a slot. The estimator reports on the port "status".
    """

    def __init__(
        self,
        scrambling_code: int = 0,
        dpch_code: int = codes.USUAL_DPCH_CODE,
        slot_format: int = 11,
        method: str = "kalman",
        *,
        channel_len: int = USUAL_TAPS,
        equalizer: str = "kalman",
        ls_form: str = "exact",
        block_fading: bool = False,
        secondary_pilots: Sequence[int] = (),
    ) -> None:
        despreader = detector(
            scrambling_code, dpch_code, slot_format, channel_len=channel_len, equalizer=equalizer
        )
        estimator = channel_estimator(
            scrambling_code,
            dpch_code,
            method,
            channel_len=channel_len,
            ls_form=ls_form,
            block_fading=block_fading,
            secondary_pilots=secondary_pilots,
        )
        sample = gr.sizeof_gr_complex
        outputs = signature(gr.sizeof_char, sample, gr.sizeof_float, int(channel_len) * sample)
        super().__init__("wcdma_aligned_receiver", signature(sample), outputs)

        self.connect(self, despreader)
        interpolator = channel_interpolator(channel_len, block_fading)
        self.connect(self, estimator, interpolator, (despreader, 1))
        for port in range(3):
            self.connect((despreader, port), (self, port))
            discard(self, despreader, port)
        self.connect(estimator, (self, 3))
        self._report_for(estimator)
