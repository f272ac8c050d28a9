"""The paper's channel (eq. 9)."""

from collections.abc import Sequence

import numpy as np

from .. import _native, checks
from ..blocks.python_block import vector
from .codes import BIT_RATE, CODE_LENGTH, MAX_CODE_LENGTH
from .models import paper_ar2
from .stream import SymbolBlock, checked_carriers

FADINGS = ("jakes", "ar2")


class carrier_fading(SymbolBlock):
    """Independent flat Rayleigh fading of unit power on each carrier, constant over a symbol.

    Inputs: each carrier's chips. Outputs: the same, faded; then, optionally, the carriers' true
    gains for each symbol.

    noise_db: the noise power per chip, in dB above 1; None for no noise. A user at 0 dB has an
        SNR of -noise_db per bit and carrier.
    fading: "jakes", or "ar2" for the AR(2) process of the paper's eqs. 6 to 8.
    """

    def __init__(
        self,
        carriers: int,
        doppler_hz: float,
        seed: int = 0,
        *,
        noise_db: float | None = None,
        fading: str = "jakes",
        bit_rate: float = BIT_RATE,
        code_length: int = CODE_LENGTH,
    ) -> None:
        carriers = checked_carriers(carriers)
        code_length = checks.integer("code_length", code_length, 1, MAX_CODE_LENGTH)
        seed = checks.integer("seed", seed, -(2**63), 2**64 - 1) % 2**64
        chips = [np.complex64] * carriers
        super().__init__(
            "mcdscdma_carrier_fading",
            chips,
            [*chips, vector(np.complex64, carriers)],
            code_length,
            code_length,
            required_outputs=carriers,
        )
        self._bit_rate = checks.number("bit_rate", bit_rate, 1e-3, 1e9)
        self._fading, self._code_length = checks.one_of("fading", fading, FADINGS), code_length
        self._paths = [_native.mcdscdma.SymbolFading(seed, m, code_length) for m in range(carriers)]
        self.set_doppler_hz(doppler_hz)
        self.set_noise_db(noise_db)

    def set_doppler_hz(self, doppler_hz: float) -> None:
        rate = checks.number("doppler_hz", doppler_hz, 0, self._bit_rate / 2) / self._bit_rate
        model = paper_ar2(rate)
        for path in self._paths:
            if self._fading == "jakes":
                path.set_jakes(rate)
            else:
                path.set_ar2(*model.coefficients.real, model.drive_variance)

    def set_noise_db(self, noise_db: float | None) -> None:
        level = -np.inf if noise_db is None else checks.number("noise_db", noise_db, -np.inf, 300)
        self._noise_var = 10 ** (level / 10)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count = len(inputs[0])
        self.move_tags(count, lambda chip: chip, len(self._paths))
        if count % self._code_length:
            inputs = [np.pad(chips, (0, -count % self._code_length)) for chips in inputs]
        results = [
            path.apply(chips, self._noise_var)
            for path, chips in zip(self._paths, inputs, strict=True)
        ]
        gains = np.stack([gains for _, gains in results], axis=1)
        self.emit(*(faded[:count] for faded, _ in results), gains)
        return count
