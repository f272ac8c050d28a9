"""The paper's channel (eq. 9)."""

from collections.abc import Sequence

import numpy as np

from .. import _native, checks
from ..blocks.python_block import vector
from .codes import CODE_LEN, MAX_CODE_LEN, SYMBOL_RATE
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
        symbol_rate: float = SYMBOL_RATE,
        code_len: int = CODE_LEN,
    ) -> None:
        carriers = checked_carriers(carriers)
        code_len = checks.integer("code_len", code_len, 1, MAX_CODE_LEN)
        seed = checks.seed(seed)
        chips = [np.complex64] * carriers
        super().__init__(
            "mcdscdma_carrier_fading",
            chips,
            [*chips, vector(np.complex64, carriers)],
            code_len,
            code_len,
            required_outputs=carriers,
        )
        self._symbol_rate = checks.number("symbol_rate", symbol_rate, 1e-3, 1e9)
        self._fading, self._code_len = checks.one_of("fading", fading, FADINGS), code_len
        self._paths = [_native.mcdscdma.SymbolFading(seed, m, code_len) for m in range(carriers)]
        self.set_doppler_hz(doppler_hz)
        self.set_noise_db(noise_db)

    def set_doppler_hz(self, doppler_hz: float) -> None:
        rate = checks.number("doppler_hz", doppler_hz, 0, self._symbol_rate / 2) / self._symbol_rate
        model = paper_ar2(rate)
        for path in self._paths:
            if self._fading == "jakes":
                path.set_jakes(rate)
            else:
                first, second = model.coefficients.real
                path.set_ar2(first, second, model.drive_variance)

    def set_noise_db(self, noise_db: float | None) -> None:
        level = -np.inf if noise_db is None else checks.number("noise_db", noise_db, -np.inf, 300)
        self._noise_var = 10 ** (level / 10)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count = len(inputs[0])
        self.move_tags(count, lambda chip: chip, len(self._paths))
        if count % self._code_len:
            inputs = [np.pad(chips, (0, -count % self._code_len)) for chips in inputs]
        results = [
            path.apply(chips, self._noise_var)
            for path, chips in zip(self._paths, inputs, strict=True)
        ]
        gains = np.stack([gains for _, gains in results], axis=1)
        self.emit(*(faded[:count] for faded, _ in results), gains)
        return count
