"""The chip Kalman filter of Nguyen, Zhang and Raghothaman 2005, on arrays and as a block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._native import ChipKalman, chip_equalizer
from .chip_arrays import chip_model, decimation, equalize

Schedule = str | tuple[int, int] | None


def parse_schedule(schedule: Schedule) -> tuple[int, int]:
    """The period and the updates in it."""
    if schedule is None or schedule in ("", "full"):
        return 1, 1
    try:
        period, updates = map(int, schedule.split("/")) if isinstance(schedule, str) else schedule
    except (TypeError, ValueError):
        raise ValueError(
            f"schedule must be 'full' or PERIOD/UPDATES, such as 32/5, not {schedule!r}"
        ) from None
    period = checks.integer("the schedule's period", period, 1, 1 << 20)
    return period, checks.integer("the schedule's updates", updates, 1, period)


def chip_kalman_kernel(
    model: Any, lag: int = 0, schedule: Schedule = None, refresh: bool = True
) -> Any:
    lag = checks.integer("lag", lag, 0, 511)
    return ChipKalman(model, lag, *parse_schedule(schedule), bool(refresh))


def chip_kalman(
    y: ArrayLike,
    taps: ArrayLike,
    noise_var: ArrayLike,
    chip_power: float,
    lag: int = 0,
    *,
    schedule: Schedule = None,
    refresh: bool = True,
    taps_decimation: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """Estimates white chips x from y[i, r] = sum of taps[i, r, t, l] x[i - l, t], plus noise.

    y: [chip, rx], after any batch axes. The sample phases of a chip count as antennas.
    taps: [chip, rx, tx, tap], or [rx, tx, tap] if they never change. With one antenna at each end,
        y may be [chip], and taps [chip, tap] or [tap].
    noise_var: one number, or one for each row of `taps`.
    chip_power: per transmit antenna.
    lag: chip i is estimated from y up to the last sample that it reaches, and `lag` more.
    schedule: (period, updates) or "period/updates": the gain is updated on only so many chips of
        each period. With `refresh`, a held gain that no longer fits is updated early.
    taps_decimation: how many chips each row of `taps` serves.

    Returns the estimates and their error variances, both [chip, tx] and aligned with x. An
    estimate is shrunk by 1 - variance / chip_power. Values that are not finite count as missing.
    """
    return equalize(
        lambda model: chip_kalman_kernel(model, lag, schedule, refresh),
        y,
        taps,
        noise_var,
        chip_power,
        taps_decimation,
    )


class chip_kalman_equalizer(chip_equalizer):
    """`chip_kalman` as a block, for a channel of `channel_len` taps.

    Inputs: the samples of each receive antenna; the taps [rx][tx][tap]; the noise variance. The
    last two have one item for every `taps_decimation` samples. Outputs: the chips of each transmit
    antenna; then, optionally, the error variances of each.
    """

    def __init__(
        self,
        channel_len: int,
        chip_power: float = 1.0,
        lag: int = 0,
        *,
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        schedule: Schedule = None,
        refresh: bool = True,
        taps_decimation: int = 1,
    ) -> None:
        model = chip_model(channel_len, tx_antennas, rx_antennas, chip_power)
        kernel = chip_kalman_kernel(model, lag, schedule, refresh)
        super().__init__(kernel, decimation(taps_decimation))
        self._kernel = kernel

    def refreshes(self) -> int:
        """How often a held gain has been updated early."""
        return int(self._kernel.refreshes)
