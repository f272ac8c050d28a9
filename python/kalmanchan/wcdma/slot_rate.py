"""The estimators on the paper's own model, in which the LS estimates are the taps plus white noise.

No chips are made, so this is fast, and shows by comparison what the chip-level link adds.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from scipy import signal

from .. import checks
from ..blocks.arrays import array_sink, array_source
from ..blocks.flowgraph import discard, run
from ..channel.profiles import resolve_profile
from .bounds import beam_covariance, ls_variances
from .channel import path_taps
from .estimator import wire_method
from .numerology import CHIP_RATE


def draw_slots(
    snr_db: float, rho: float, correlation: float, slots: int, seed: int, profile: Any = "veh-a"
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """AR(1) fading: the true taps, their LS estimates and the variances, all [slot, pilot, tap]."""
    rho, slots = checks.number("rho", rho, -1, 1), checks.integer("slots", slots, 1, 10**6)
    random = np.random.default_rng(seed)

    def gaussian(*shape: int) -> np.ndarray:
        return random.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]

    paths = path_taps(profile) * np.sqrt(resolve_profile(profile, CHIP_RATE).powers())[:, None]
    drive = gaussian(slots, 2, len(paths))
    drive[1:] *= np.sqrt(1 - rho**2)
    mixing = np.linalg.cholesky(beam_covariance(correlation) + 1e-12 * np.eye(2))
    true = mixing @ signal.lfilter([1], [1, -rho], drive, axis=0) @ paths
    variances = np.broadcast_to(ls_variances(snr_db)[:, None], true.shape)
    return true, true + np.sqrt(variances) * gaussian(*true.shape), variances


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
    runs = checks.integer("runs", runs, 1, 128)
    drawn = [draw_slots(snr_db, rho, correlation, slots, seed * runs + n) for n in range(runs)]
    true, taps, variances = (np.concatenate(part, axis=2) for part in zip(*drawn, strict=True))
    # The paper's methods treat each tap alone, so for them the runs can be further taps.
    tapwise = [method for method in methods if method != "kalman"]
    estimates = dict(zip(tapwise, refine(tapwise, taps, variances), strict=True))
    if "kalman" in methods:
        estimates["kalman"] = np.hstack([refine(["kalman"], *one[1:])[0] for one in drawn])

    def nmse_db(estimate: np.ndarray) -> float:
        errors = np.abs(estimate - true[:, 0])[len(true) // 2 :] ** 2
        return float(10 * np.log10(errors.sum(axis=1).mean() / runs))

    return {method: nmse_db(estimates[method]) for method in methods}
