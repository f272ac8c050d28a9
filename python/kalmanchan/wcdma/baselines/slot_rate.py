"""The estimators on the paper's own model, in which the LS estimates are the taps plus white noise.

No chips are made, so this is fast, and shows by comparison what the chip-level link adds.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ... import checks
from ...blocks.arrays import array_sink, array_source
from ...blocks.flowgraph import discard, run
from ...channel.profiles import resolve_profile
from ..channel import path_taps
from ..estimator import wire_method
from ..numerology import CHIP_RATE
from .bounds import beam_covariance, ls_variances
from .recursion import leaky_sums

# The true taps, their LS estimates and the variances of those, all [slot, pilot, tap].
Slots = tuple[np.ndarray, np.ndarray, np.ndarray]


def draw_slots(
    snr_db: float, rho: float, correlation: float, slots: int, seed: int, profile: Any = "veh-a"
) -> Slots:
    """On AR(1) fading."""
    rho, slots = checks.number("rho", rho, -1, 1), checks.integer("slots", slots, 1, 10**6)
    random = np.random.default_rng(seed)

    def gaussian(*shape: int) -> np.ndarray:
        return random.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]

    paths = path_taps(profile) * np.sqrt(resolve_profile(profile, CHIP_RATE).powers())[:, None]
    drive = gaussian(slots, 2, len(paths))
    drive[1:] *= np.sqrt(1 - rho**2)
    mixing = np.linalg.cholesky(beam_covariance(correlation) + 1e-12 * np.eye(2))
    true = mixing @ leaky_sums(drive, rho) @ paths
    variances = np.broadcast_to(ls_variances(snr_db)[:, None], true.shape)
    estimates = true + np.sqrt(variances) * gaussian(*true.shape)
    return true.astype(np.complex64), estimates.astype(np.complex64), variances.astype(np.float32)


def refine(methods: Sequence[str], taps: np.ndarray, variances: np.ndarray) -> list[np.ndarray]:
    """Runs each method's blocks on LS estimates [slot, pilot, tap]."""
    top, width = gr.top_block(), taps.shape[2]
    sources = [
        array_source(np.ascontiguousarray(values[:, pilot], kind))
        for pilot in range(taps.shape[1])
        for values, kind in ((taps, np.complex64), (variances, np.float32))
    ]
    for source in sources:
        discard(top, source)
    sinks = [array_sink(np.dtype((np.complex64, (width,)))) for _ in methods]
    for method, sink in zip(methods, sinks, strict=True):
        top.connect(wire_method(top, method, [(source, 0) for source in sources], width)[0], sink)
    run(top)
    return [sink.data() for sink in sinks]


def settled_errors(methods: Sequence[str], runs: Sequence[Slots]) -> dict[str, np.ndarray]:
    """Each method's squared error in each run, summed over taps, over the run's second half."""
    true, taps, variances = (np.concatenate(part, axis=2) for part in zip(*runs, strict=True))
    # The paper's methods treat each tap alone, so for them the runs can be further taps.
    tapwise = [method for method in methods if method != "kalman"]
    estimates = dict(zip(tapwise, refine(tapwise, taps, variances), strict=True))
    if "kalman" in methods:
        estimates["kalman"] = np.hstack([refine(["kalman"], *one[1:])[0] for one in runs])

    def errors(estimate: np.ndarray) -> np.ndarray:
        by_tap = np.mean(np.abs(estimate - true[:, 0])[len(true) // 2 :] ** 2, 0, float)
        return by_tap.reshape(len(runs), -1).sum(axis=1)

    return {method: errors(estimates[method]) for method in methods}


def slot_rate_nmse_db(
    methods: Sequence[str],
    snr_db: float,
    rho: float,
    correlation: float,
    *,
    slots: int = 10000,
    runs: int = 6,
    seed: int = 0,
) -> dict[str, float]:
    """Each method's error on Vehicular A, over the second half of each run. It is relative to the
    channel's mean power."""
    runs = checks.integer("runs", runs, 1, 64)
    drawn = [draw_slots(snr_db, rho, correlation, slots, seed * runs + n) for n in range(runs)]
    errors = settled_errors(methods, drawn)
    return {method: float(10 * np.log10(errors[method].mean())) for method in methods}
