"""The receiver for samples whose timing is known."""

from typing import Any

from gnuradio import blocks, gr

from .. import checks
from ..blocks.flowgraph import discard, signature
from ..blocks.reports import ReportingHierBlock
from ..dsp.chip_kalman import Schedule
from .baselines.given_channel import GIVEN_METHODS, given_equalizer
from .equalizer import MakeLearner, kalman_equalizer
from .numerology import SEARCH_TAPS, antennas
from .packet_format import payload_layout
from .packets import packet_decoder
from .spreading import demapper, despreader

BLIND_METHODS = {
    "kalman": "chip Kalman filter, with the channel learnt from the pilot and soft symbols",
    "kalman-pilot": "the same, from the pilot alone",
}


class aligned_receiver(ReportingHierBlock):
    """For samples at the chip rate that start with a PN period.

    Inputs: each receive antenna's samples. Every method but "kalman" and "kalman-pilot" is given
    the true channel of `channel_len` taps: the two outputs of `true_channel` follow.
    Outputs: the payload bits; optionally the symbols of `despreader`; and from those two methods,
    optionally the taps of `kalman_equalizer` as vectors. Its port "status" is here too.

    lag, schedule: of the Kalman filters. fir_order, fir_block: as for `dsp.chip_fir`.
    search: as for `packet_decoder`. learner: as for `kalman_equalizer`.
    """

    def __init__(
        self,
        modulation: str = "qpsk",
        coding: str = "none",
        method: str = "kalman",
        *,
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        lag: int = 1,
        schedule: Schedule = None,
        channel_len: int = 6,
        fir_order: int | None = None,
        fir_block: int | None = None,
        search: bool = False,
        learner: MakeLearner | None = None,
    ) -> None:
        tx, rx = antennas("tx_antennas", tx_antennas), antennas("rx_antennas", rx_antennas)
        codes, _ = payload_layout(modulation, coding, tx)
        blind = checks.one_of("method", method, BLIND_METHODS | GIVEN_METHODS) in BLIND_METHODS
        if blind:
            passes = 0 if method == "kalman" else 1
            equalizer = kalman_equalizer(modulation, tx, rx, lag, schedule, passes, learner=learner)
        else:
            fir = {"order": fir_order, "block": fir_block}
            equalizer = given_equalizer(
                method, channel_len, lag, schedule, fir, tx_antennas=tx, rx_antennas=rx
            )
        symbols, bits = despreader(tx), demapper(modulation, codes, tx, soft=coding == "turbo")
        self._decoders = (
            [packet_decoder(modulation, tx, search=search)] if coding == "turbo" else []
        )

        inputs = range(rx if blind else rx + 2)
        taps = blocks.stream_to_vector(gr.sizeof_gr_complex, rx * tx * SEARCH_TAPS)
        extras = [symbols, taps] if blind else [symbols]
        super().__init__(
            "cdma2000_aligned_receiver",
            signature(*map(equalizer.input_signature().sizeof_stream_item, inputs)),
            signature(
                gr.sizeof_char, *(b.output_signature().sizeof_stream_item(0) for b in extras)
            ),
        )
        for port in inputs:
            self.connect((self, port), (equalizer, port))
        for port in range(2 * tx):
            self.connect((equalizer, port), (symbols, port))
        self.connect((symbols, 1), (bits, 1))
        self.connect(symbols, bits, *self._decoders, self)
        for port, output in enumerate(extras, 1):
            self.connect(output, (self, port))
        if blind:
            self.connect((equalizer, 2 * tx), taps)
            discard(self, taps)
            self._report_for(equalizer)

    @property
    def status(self) -> dict[str, Any]:
        """The latest that it has learnt, and with coding its counts of packets."""
        status = super().status
        for decoder in self._decoders:
            status |= {"packets": decoder.packets, "crc_failures": decoder.crc_failures}
        return status
