"""The whole transmitter."""

from gnuradio import gr
from numpy.typing import ArrayLike

from ..blocks.flowgraph import signature
from .codes import CODE_LEN, USERS
from .frame import FRAME_SYMBOLS, TRAINING_SYMBOLS
from .multicarrier import carrier_combiner, peak_gain
from .spreader import spreader
from .stream import checked_carriers


class transmitter(gr.hier_block2):
    """Sends the same spread chips on every carrier. The arguments are those of `spreader`.

    Inputs: the bits of the first `inputs` users. Outputs: one waveform at `samp_rate(carriers)` if
    `combined`, otherwise each carrier's chips. No part of a sample exceeds `peak`.
    """

    def __init__(
        self,
        users: int = USERS,
        carriers: int = 1,
        *,
        combined: bool = True,
        code_len: int = CODE_LEN,
        codes: ArrayLike | None = None,
        powers_db: ArrayLike = 0.0,
        inputs: int = 1,
        training_symbols: int = TRAINING_SYMBOLS,
        frame_symbols: int = FRAME_SYMBOLS,
    ) -> None:
        carriers = checked_carriers(carriers)
        chips = spreader(
            users,
            code_len=code_len,
            codes=codes,
            powers_db=powers_db,
            inputs=inputs,
            training_symbols=training_symbols,
            frame_symbols=frame_symbols,
        )
        super().__init__(
            "mcdscdma_transmitter",
            signature(*[gr.sizeof_char] * int(inputs)),
            signature(*[gr.sizeof_gr_complex] * (1 if combined else carriers)),
        )
        self.peak = chips.peak * (peak_gain(carriers) if combined else 1)
        for port in range(int(inputs)):
            self.connect((self, port), (chips, port))
        destination = carrier_combiner(carriers) if combined else self
        for carrier in range(carriers):
            self.connect(chips, (destination, carrier))
        if combined:
            self.connect(destination, self)
