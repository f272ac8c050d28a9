"""The forms in which a block gives its latest report."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

SPECTRUM_KEYS = ("delay_profile", "doppler_spectrum")
_FAINTEST_LINE = 1e-4  # of the strongest, as in lib/stream/latest_report.h


class Status(dict[str, Any]):
    """A dictionary that can also be called, since GRC's Function Probe can only call."""

    @classmethod
    def of(cls, findings: Any) -> "Status":
        """A dataclass's fields, but for those that are None."""
        return cls(item for item in vars(findings).items() if item[1] is not None)

    def __call__(self, key: str | None = None, default: Any = math.nan) -> Any:
        """All of it, or the value of one key."""
        return dict(self) if key is None else self.get(key, default)

    def __or__(self, other: dict[str, Any]) -> "Status":  # type: ignore[override]
        return Status({**self, **other})


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A delay profile or a Doppler spectrum, as lines.

    places: the delays or the Doppler shifts, in rising order and in `unit`.
    powers: each line's share of the whole. Those 40 dB under the strongest are left out.
    """

    places: np.ndarray
    powers: np.ndarray
    unit: str = ""

    @classmethod
    def of(cls, places: ArrayLike, powers: ArrayLike, unit: str = "") -> "Spectrum":
        """From lines in any order, at any level."""
        places, powers = np.asarray(places, float), np.asarray(powers, float)
        clear = np.flatnonzero(powers > _FAINTEST_LINE * powers.max(initial=0))
        clear = clear[np.argsort(places[clear])]
        return cls(places[clear], powers[clear] / powers[clear].sum(), unit)

    def converted(self, unit: str, scale: float = 1.0, offset: float = 0.0) -> "Spectrum":
        """With each place times `scale`, plus `offset`."""
        return Spectrum(scale * self.places + offset, self.powers, unit)


NO_SPECTRUM = Spectrum(np.zeros(0), np.zeros(0))


def with_lines(spectra: dict[str, Spectrum]) -> dict[str, Spectrum]:
    """Those that are not empty."""
    return {key: lines for key, lines in spectra.items() if len(lines.powers)}
