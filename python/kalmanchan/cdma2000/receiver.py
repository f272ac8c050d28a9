"""The whole downlink receiver, with and without its own synchronisation."""

from typing import Any

from gnuradio import blocks, gr

from .. import checks, dsp
from ..blocks.flowgraph import discard, signature
from ..blocks.python_block import STATUS_PORT
from ..blocks.release import pass_messages
from ..dsp.chip_kalman import Schedule
from ..sync import SynchronizedReceiver, Synchronizer
from .equalizer import kalman_equalizer
from .framing import framing
from .numerology import antennas, codes_in_use, short_pn
from .packet_format import payload_layout
from .packets import packet_decoder
from .spreading import demapper, despreader
from .tap_model import SEARCH_TAPS
from .true_channel import TAPS_DECIMATION

BLIND_METHODS = {
    "kalman": "chip Kalman filter, with the channel learnt from the pilot and soft symbols",
    "kalman-pilot": "the same, from the pilot alone",
}
GIVEN_METHODS = {
    "perfect": "chip Kalman filter",
    "skf": "symbol Kalman filter with the codes' exact covariance",
    "skf-approx": "symbol Kalman filter for white chips",
    "rake": "RAKE",
    "fir-block": "FIR from each block's sample covariance",
    "fir-exact": "FIR from the exact covariance",
    "fir-recursive": "FIR from an exponential average",
    "fir-swrls": "FIR by sliding-window RLS",
}


def _given_equalizer(
    method: str, length: int, lag: int, schedule: Schedule, fir: dict[str, Any], **ports: int
) -> Any:
    power = 1 / ports["tx_antennas"]
    settings: dict[str, Any] = {"taps_decimation": TAPS_DECIMATION, **ports}
    if method == "perfect":
        return dsp.chip_kalman_equalizer(length, power, lag, schedule=schedule, **settings)
    if method == "skf":
        settings |= {"codes": codes_in_use(), "scrambler": short_pn()}
    if method.startswith("skf"):
        return dsp.symbol_kalman_equalizer(length, power, lag, **settings)
    return dsp.chip_fir_equalizer(length, power, method.removeprefix("fir-"), **fir, **settings)


class aligned_receiver(gr.hier_block2):
    """For samples at the chip rate that start with a PN period.

    Inputs: each receive antenna's samples. Every method but "kalman" and "kalman-pilot" is given
    the true channel of `channel_len` taps: the two outputs of `true_channel` follow.
    Outputs: the payload bits; optionally the symbols of `despreader`; and from those two methods,
    optionally the taps of `kalman_equalizer` as vectors. Its port "status" is here too.

    lag, schedule: of the Kalman filters. fir_order, fir_block: as for `dsp.chip_fir`.
    search: as for `packet_decoder`.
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
    ) -> None:
        tx, rx = antennas("tx_antennas", tx_antennas), antennas("rx_antennas", rx_antennas)
        codes, _ = payload_layout(modulation, coding, tx)
        blind = checks.one_of("method", method, BLIND_METHODS | GIVEN_METHODS) in BLIND_METHODS
        if blind:
            passes = 0 if method == "kalman" else 1
            equalizer = kalman_equalizer(modulation, tx, rx, lag, schedule, passes)
        else:
            fir = {"order": fir_order, "block": fir_block}
            equalizer = _given_equalizer(
                method, channel_len, lag, schedule, fir, tx_antennas=tx, rx_antennas=rx
            )
        symbols, bits = despreader(tx), demapper(modulation, codes, tx, soft=coding == "turbo")
        self._decoders = (
            [packet_decoder(modulation, tx, search=search)] if coding == "turbo" else []
        )
        self._equalizer = equalizer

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
            pass_messages(self, equalizer, STATUS_PORT)

    @property
    def status(self) -> dict[str, Any]:
        """The latest that it has learnt, and with coding its counts of packets."""
        status = dict(getattr(self._equalizer, "status", {}))
        for decoder in self._decoders:
            status |= {"packets": decoder.packets, "crc_failures": decoder.crc_failures}
        return status


class synchronizer(Synchronizer):
    """Searches for the pilot's PN sequence in samples at any rate from 1.5 MS/s, follows its
    carrier and clock, and gives one sample per chip in whole PN periods."""

    def __init__(self, samp_rate: float, max_cfo_hz: float | None = None) -> None:
        super().__init__(samp_rate, framing(), max_cfo_hz)


class receiver(SynchronizedReceiver):
    """From one antenna's samples, at any rate from 1.5 MS/s, to the payload bits. It is told
    nothing about the channel. The arguments are those of `synchronizer` and `aligned_receiver`.

    Message ports: "status" for the lock, and "channel" for what the equalizer learns.
    """

    def __init__(
        self,
        samp_rate: float,
        modulation: str = "qpsk",
        coding: str = "none",
        method: str = "kalman",
        *,
        tx_antennas: int = 1,
        lag: int = 1,
        max_cfo_hz: float | None = None,
    ) -> None:
        checks.one_of("method", method, BLIND_METHODS)
        aligned = aligned_receiver(
            modulation, coding, method, tx_antennas=tx_antennas, lag=lag, search=True
        )
        super().__init__("cdma2000_receiver", synchronizer(samp_rate, max_cfo_hz), aligned)
