"""Power delay profiles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import checks


class Profile(NamedTuple):
    delays_s: Sequence[float]
    powers_db: Sequence[float]

    def powers(self) -> np.ndarray:
        """Linear, summing to one."""
        linear = 10 ** ((np.asarray(self.powers_db, float) - max(self.powers_db)) / 10)
        return linear / linear.sum()


def _in_ns(delays: Sequence[float], powers_db: Sequence[float]) -> Profile:
    return Profile(tuple(delay * 1e-9 for delay in delays), powers_db)


HIGH_SPEED_TRAIN = _in_ns((0,), (0,))

_FIXED = {
    "flat": _in_ns((0,), (0,)),
    # ITU-R M.1225
    "ped-a": _in_ns((0, 110, 190, 410), (0, -9.7, -19.2, -22.8)),
    "ped-b": _in_ns((0, 200, 800, 1200, 2300, 3700), (0, -0.9, -4.9, -8, -7.8, -23.9)),
    "veh-a": _in_ns((0, 310, 710, 1090, 1730, 2510), (0, -1, -9, -10, -15, -20)),
    "veh-b": _in_ns((0, 300, 8900, 12900, 17100, 20000), (-2.5, 0, -12.8, -10, -25.2, -16)),
    # TS 36.101 annex B.2
    "epa": _in_ns((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": _in_ns(
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": _in_ns((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
    # TS 36.101 annex B.3. Its path does not fade: see `fading_channel`.
    "hst": HIGH_SPEED_TRAIN,
    # Dai et al. 2012
    "rural": Profile(
        tuple(n / 7.68e6 for n in range(5)), (-2.748, -4.413, -11.052, -18.5, -18.276)
    ),
}
_UNIFORM_PATHS = 8

PROFILES = (*_FIXED, "uniform")


def resolve_profile(profile: Any, samp_rate: float) -> Profile:
    """From a name in PROFILES, or from a pair (delays_s, powers_db)."""
    if isinstance(profile, str):
        if checks.one_of("profile", profile.lower(), PROFILES) == "uniform":
            return Profile([n / samp_rate for n in range(_UNIFORM_PATHS)], [0] * _UNIFORM_PATHS)
        return _FIXED[profile.lower()]
    try:
        delays_s, powers_db = np.asarray(profile, float).reshape(2, -1)
        if len(profile) != 2 or not len(delays_s):
            raise ValueError
    except (TypeError, ValueError):
        raise ValueError(
            "profile must be a name, or (delays_s, powers_db) with one power for each delay"
        ) from None
    return Profile(
        [checks.number("a delay in seconds", d, 0, 65536 / samp_rate) for d in delays_s.tolist()],
        [checks.number("a power in dB", p, -300, 300) for p in powers_db.tolist()],
    )
