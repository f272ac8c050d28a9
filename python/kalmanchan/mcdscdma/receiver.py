"""The receiver for samples from a file or a radio."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..sync import Framing, SynchronizedReceiver, Synchronizer
from . import multicarrier
from .aligned_receiver import RECEIVERS, aligned_receiver
from .codes import CODE_LEN, SYMBOL_RATE, USERS, spreading_codes
from .frame import FRAME_SYMBOLS, TRAINING_SYMBOLS, Frame
from .spreader import training_chips
from .stream import checked_carriers

# The others have to be told the channel or its Doppler shift.
BLIND_RECEIVERS = tuple(name for name in RECEIVERS if name not in ("known-ar", "perfect"))
_COHERENT_SYMBOLS = 2  # the fading turns by up to 0.14 cycles in each
_LEAST_TRAINING, _MOST_SEGMENTS, _LONGEST_STEP, _LONGEST_PERIOD = 8, 16, 1 << 16, 1 << 20


class _BandLimited(Framing):
    @property
    def bandwidth_hz(self) -> float:
        """The carriers leave the filter's skirts empty, so the samples need not hold those."""
        return self.symbol_rate


def _framing(codes: np.ndarray, carriers: int, symbol_rate: float, frame: Frame) -> Framing:
    """One carrier is a plain chip stream. For several, the waveform's samples are the symbols."""
    per_chip = 1 if carriers == 1 else multicarrier.samples_per_chip(carriers)
    per_symbol = per_chip * codes.shape[1]
    training = "to synchronize, training_symbols"
    checks.integer(training, frame.training, _LEAST_TRAINING, frame.length)
    checks.integer("to synchronize, frame_symbols", frame.length, 1, _LONGEST_PERIOD // per_symbol)
    known, lead = training_chips(frame, codes), 0
    if carriers > 1:
        # Carriers that fade apart spread a chip's echo over a chip on either side.
        rows, lead = multicarrier.combining_filter(carriers), per_chip
        known = np.r_[rows.push(known.repeat(carriers)), rows.flush()][lead:]
    period = frame.length * per_symbol
    return (Framing if carriers == 1 else _BandLimited)(
        symbol_rate=symbol_rate * per_symbol,
        reference=np.pad(known, (0, period - len(known))),
        channel_len=2 * lead + 1,
        lead=lead,
        coherent=min(_COHERENT_SYMBOLS * per_symbol, 4096),
        segments=min(frame.training // _COHERENT_SYMBOLS, _MOST_SEGMENTS),
        step=min(period, _LONGEST_STEP),
        rolloff=multicarrier.ROLLOFF,
        centred=True,
    )


class synchronizer(Synchronizer):
    """Finds the frames by their training, and follows the carrier and the clock.

    Input: samples. Output, in whole frames: the chips if there is one carrier, otherwise the
    waveform at its own rate, for `carrier_splitter`. The port "status" gives locked, relocks,
    cfo_hz and clock_ppm.

    max_cfo_hz: the largest carrier offset to search; by default 1.2 % of `samp_rate`.
    """

    def __init__(
        self,
        samp_rate: float,
        users: int = USERS,
        carriers: int = 1,
        *,
        symbol_rate: float = SYMBOL_RATE,
        code_len: int = CODE_LEN,
        codes: ArrayLike | None = None,
        training_symbols: int = TRAINING_SYMBOLS,
        frame_symbols: int = FRAME_SYMBOLS,
        max_cfo_hz: float | None = None,
    ) -> None:
        framing = _framing(
            spreading_codes(users, code_len, codes),
            checked_carriers(carriers),
            checks.number("symbol_rate", symbol_rate, 1, 1e8),
            Frame(training_symbols, frame_symbols),
        )
        super().__init__(samp_rate, framing, max_cfo_hz)


class receiver(SynchronizedReceiver):
    """Finds the signal of `transmitter` and gives the bits of one user. The arguments are those
    of `synchronizer` and `aligned_receiver`.

    Message ports: "status" for the lock, and "channel" for what the tracker learns.
    """

    def __init__(
        self,
        samp_rate: float,
        users: int = USERS,
        carriers: int = 1,
        method: str = "kalman",
        user: int = 0,
        *,
        symbol_rate: float = SYMBOL_RATE,
        code_len: int = CODE_LEN,
        codes: ArrayLike | None = None,
        training_symbols: int = TRAINING_SYMBOLS,
        frame_symbols: int = FRAME_SYMBOLS,
        max_cfo_hz: float | None = None,
    ) -> None:
        waveform: dict[str, Any] = {
            "symbol_rate": symbol_rate,
            "code_len": code_len,
            "codes": codes,
            "training_symbols": training_symbols,
            "frame_symbols": frame_symbols,
        }
        checks.one_of("method", method, BLIND_RECEIVERS)
        checks.integer("user", user, 0, len(spreading_codes(users, code_len, codes)) - 1)
        super().__init__(
            "mcdscdma_receiver",
            synchronizer(samp_rate, users, carriers, max_cfo_hz=max_cfo_hz, **waveform),
            aligned_receiver(users, carriers, method, user, combined=carriers > 1, **waveform),
        )
