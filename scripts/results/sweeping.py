"""Sweeps on one core, and the figures that the chapters take from them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from gnuradio import gr
from gnuradio.kalmanchan import sim

Point = Mapping[str, Any]
MOST_STEPS = 12
NO_ERRORS = 1e-4  # of the target: stands for a rate of 0 under the logarithm

gr.logging().set_default_level(gr.log_levels.err)


def sweep(link: str, receivers: Sequence[str], **settings: Any) -> list[Point]:
    """The points of `sim.sweep`."""
    return list(sim.sweep(link, receivers, jobs=1, **settings).points)


def point(points: Sequence[Point], **where: Any) -> Point:
    """The one point with these settings, such as `receiver="kalman", snr_db=10`."""
    (found,) = (p for p in points if all(p[name] == value for name, value in where.items()))
    return found


def decibels(value: float | None) -> str:
    """To a tenth. Blank if it was not measured, and "never" for a threshold that is not reached."""
    if value is None or math.isnan(value):
        return ""
    return "never" if math.isinf(value) else f"{round(value, 1) + 0:.1f}"


def crossing(
    rate_at: Callable[[float], float], target: float, start_db: float, step_db: float = 2
) -> float:
    """The SNR at which an error rate falls to `target`, or infinity. It steps there from
    `start_db`, and interpolates the rate's logarithm. Each SNR is asked for once."""

    @cache
    def excess(steps: int) -> float:
        return math.log(max(rate_at(start_db + steps * step_db) / target, NO_ERRORS))

    way = 1 if excess(0) > 0 else -1
    for steps in range(0, way * MOST_STEPS, way):
        near, far = excess(steps), excess(steps + way)
        if near * far <= 0 and near != far:
            return start_db + (steps + way * near / (near - far)) * step_db
    return way * math.inf
