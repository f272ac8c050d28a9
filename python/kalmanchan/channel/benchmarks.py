"""The fading channel's row of `kalmanchan bench`."""

import numpy as np
from gnuradio import channels

from ..blocks.timing import Comparison, cost
from .fading import fading_channel
from .profiles import resolve_profile

_RATE, _DOPPLER_HZ = 3.84e6, 222.0


def _fading() -> Comparison:
    paths = resolve_profile("veh-a", _RATE)
    delays, amplitudes = np.multiply(paths.delays_s, _RATE), np.sqrt(paths.powers())
    signal = np.exp(2j * np.pi * np.random.default_rng(0).random(int(4 * _RATE))).astype(
        np.complex64
    )

    def stock() -> list[object]:
        # Its default of 8 sinusoids, and a filter just long enough for the profile.
        return [
            channels.selective_fading_model(
                8, _DOPPLER_HZ / _RATE, False, 0, 0, delays, amplitudes, 16
            )
        ]

    ours = cost(lambda: [fading_channel(_RATE, "veh-a", _DOPPLER_HZ)], signal, 4)
    peer = cost(stock, signal[: int(_RATE / 8)], 1 / 8)
    return Comparison(
        "fading_channel, Veh-A at 3.84 MS/s", ours.cpu_s, "selective_fading_model", peer.cpu_s
    )


BENCHMARKS = (_fading,)
