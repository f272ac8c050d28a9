"""The downlink transmitter."""

from gnuradio import gr

from .. import checks
from ..blocks.flowgraph import signature
from ..sync import PulseShaper
from .framing import framing
from .numerology import CHIP_RATE, antennas
from .packet_format import payload_layout
from .packets import packet_encoder
from .spreading import spreader


class transmitter(gr.hier_block2):
    """Input: payload bits, one per byte. Outputs: one per antenna, of total power one, at
    `samp_rate`: `samples_per_chip` times the chip rate.

    coding: with "none" the bits fill all 25 data codes. With "turbo" they are one user's packets,
        and the other codes carry random symbols.
    samples_per_chip: 1 gives the chips, and 2 a root-raised-cosine pulse of roll-off 0.22.
    """

    def __init__(
        self,
        modulation: str = "qpsk",
        coding: str = "none",
        tx_antennas: int = 1,
        samples_per_chip: int = 1,
    ) -> None:
        tx = antennas("tx_antennas", tx_antennas)
        shaped = checks.integer("samples_per_chip", samples_per_chip, 1, 2) == 2
        chips = spreader(modulation, payload_layout(modulation, coding, tx)[0], tx)
        outputs = signature(*[gr.sizeof_gr_complex] * tx)
        super().__init__("cdma2000_transmitter", signature(gr.sizeof_char), outputs)
        self.samp_rate = CHIP_RATE
        self.connect(self, *([packet_encoder(modulation, tx)] if coding == "turbo" else []), chips)
        for port in range(tx):
            shaping = [PulseShaper(framing())] if shaped else []
            self.connect((chips, port), *shaping, (self, port))
            self.samp_rate = shaping[0].samp_rate if shaping else CHIP_RATE
