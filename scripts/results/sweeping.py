"""Sweeps on one core, and the tables and thresholds that the chapters make of them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from gnuradio import gr
from gnuradio.kalmanchan import sim
from page import rate, table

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


def receiver_table(
    points: Sequence[Point], key: str, across: str = "snr_db", heading: str = "{:g} dB"
) -> str:
    """The result `key`, with a row for each receiver and a column for each value of `across`."""
    receivers, values = (dict.fromkeys(p[name] for p in points) for name in ("receiver", across))
    shown = decibels if key.endswith("_db") else rate

    def cells(receiver: str) -> list[str]:
        return [shown(point(points, receiver=receiver, **{across: v})[key]) for v in values]

    header = ["Receiver", *map(heading.format, values)]
    return table(header, ([f"`{name}`", *cells(name)] for name in receivers))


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


def threshold(
    link: str,
    receiver: str,
    key: str,
    target: float,
    start_db: float,
    step_db: float = 2,
    **settings: Any,
) -> float:
    """The SNR at which a receiver's "ber" or "bler" falls to `target`. The seed fixes the fading
    and the noise, so receivers that are measured apart still see the same samples."""

    def rate_at(snr_db: float) -> float:
        return float(sweep(link, [receiver], snr_db=snr_db, **settings)[0][key])

    return crossing(rate_at, target, start_db, step_db)
