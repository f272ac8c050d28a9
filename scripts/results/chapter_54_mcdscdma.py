"""The tables of docs/mcdscdma.md."""

import numpy as np
from comparison import Comparison
from gnuradio.kalmanchan import mcdscdma
from gnuradio.kalmanchan.blocks.python_block import vector
from mcdscdma_support import downlink, error_rate, held, moving_gains, track
from page import Chapter, rate, table
from support import through

CHAPTER = Chapter("MC-DS-CDMA")
SYMBOL_RATE, FRAMES, SEEDS = 3600, 280, 3
SETTLING_BITS = 4 * 240  # as `error_rate` leaves out


@CHAPTER.section("MC-DS-CDMA bit errors")
def bit_errors() -> str:
    """The link has no code, so this is the BER after differential decoding. There are ten equal
    users, and each gain is held for a symbol, as in the paper. The paper's `cross-coupled` is told
    the noise, and `known-ar` the Doppler shift too. The paper's order is 2, and 32 is the highest.
    The last column has a line of sight 10 dB above the fading, whose shift swings over ±504 Hz and
    back in 1 s. Each column is one run of 400 s, and the standard error is at most about 8 %.

        kalmanchan sim mcdscdma --carriers 3 --snr 10 --doppler 504 --duration 400 --runs 1"""
    three = {"carriers": 3, "snr_db": 10}
    line = {"carriers": 3, "snr_db": 3, "rice_factor": 10, "sight_period_s": 1}
    cases = {
        "One carrier, 15 dB: 36 Hz": {"doppler_hz": 36},
        "180 Hz": {"doppler_hz": 180},
        "504 Hz": {},
        "Three carriers, 10 dB: 180 Hz": {"doppler_hz": 180, **three},
        "Three, 504 Hz": three,
        "Three, 3 dB, line of sight": line,
    }
    receivers = ("lms", "known-ar", "cross-coupled", "kalman", "perfect")
    variants = [*(("cross-coupled", {"order": n}) for n in (8, 32)), ("lms", {"step": 1})]
    common = {"snr_db": 15, "doppler_hz": 504, "duration_s": 400, "runs": 1}
    return Comparison("mcdscdma", receivers, cases, variants, **common).table("ber")


def papers_decorrelator_rate(bits: np.ndarray, chips: np.ndarray, users: int) -> float:
    block = mcdscdma.decorrelator(users=users, carriers=len(chips), adaptive=False)
    symbols = through(block, list(chips), [vector(np.complex64, len(chips))])[0].data()
    return float(np.mean((track([symbols.reshape(-1, len(chips))])[0] != bits)[SETTLING_BITS:]))


def leak_rates(doppler_hz: float, users: int, others_db: float, seed: int) -> list[float]:
    gains = moving_gains(FRAMES, 1, doppler_hz / SYMBOL_RATE, seed)
    still, moving = (downlink(g, 15, others_db, seed, users=users) for g in (held(gains), gains))
    return [
        error_rate(*still, users=users),
        papers_decorrelator_rate(*moving, users),
        error_rate(*moving, users=users),
    ]


@CHAPTER.section("MC-DS-CDMA among strong users")
def strong_users() -> str:
    """The BER of `kalman`'s tracker on one carrier at 15 dB, with ideal timing, when the gain moves
    within a symbol and the other users are stronger. It stands behind the paper's decorrelator and
    behind the adaptive one, which is its default. The codes have 31 chips. Each row pools three
    runs of 20 s, on Jakes fading from the tests' own generator."""
    cases = [(36, 10, 30), (504, 10, 0), (504, 10, 30), (504, 20, 20), (504, 28, 20)]
    rows = (
        [*case, *map(rate, np.mean([leak_rates(*case, seed) for seed in range(SEEDS)], 0))]
        for case in cases
    )
    settings = ["Doppler (Hz)", "Users", "Others (dB)"]
    results = ["Gain held", "Moving: the paper's", "Moving: adaptive"]
    return table([*settings, *results], rows, words=0)
