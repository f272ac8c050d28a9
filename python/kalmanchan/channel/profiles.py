"""Power delay profiles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _native, checks


class Profile(NamedTuple):
    delays_s: Sequence[float]
    powers_db: Sequence[float]

    def powers(self) -> np.ndarray:
        """Linear, summing to one."""
        linear = 10 ** ((np.asarray(self.powers_db, float) - max(self.powers_db)) / 10)
        return linear / linear.sum()


PROFILES = tuple(_native.profile_names())
HIGH_SPEED_TRAIN = "hst"


def resolve_profile(profile: Any, samp_rate: float) -> Profile:
    """From a name in PROFILES, or from a pair (delays_s, powers_db)."""
    if isinstance(profile, str):
        delays_s, powers_db = _native.named_profile(
            checks.one_of("profile", profile.lower(), PROFILES), samp_rate
        )
        return Profile(tuple(delays_s), tuple(powers_db))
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
