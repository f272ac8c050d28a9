import os
import signal
import time
from pathlib import Path

import numpy as np
from gnuradio.kalmanchan.catalog.records import Link, Option
from scipy.special import erfc

LOSS_DB = {"perfect": 0, "kalman": 1, "ls": 4}
BITS_PER_FADE = 1000


def simulate(trial):
    if log := trial.options["log"]:
        with open(log, "a") as file:
            print(os.getpid(), trial.snr_db, trial.seed, file=file)
        time.sleep(0.02)
    if (victim := trial.options["die_unless"]) and not os.path.exists(victim):
        try:
            Path(victim).touch()
        finally:
            os.kill(os.getpid(), signal.SIGKILL)
    random = np.random.default_rng(trial.seed)
    gains = random.exponential(size=round(400 * trial.duration_s))
    results = {}
    for name in trial.receivers:
        snr = gains * 10 ** ((trial.snr_db - LOSS_DB[name] + 3 * trial.options["boost"]) / 10)
        errors = random.binomial(BITS_PER_FADE, erfc(np.sqrt(snr / 2)) / 2).sum()
        bits = BITS_PER_FADE * len(gains)
        results[name] = {"bits": bits, "bit_errors": errors, "ber": errors / bits}
    return results


LINKS = (
    Link(
        name="toy",
        summary="Toy",
        snr_definition="per symbol",
        receivers=dict.fromkeys(LOSS_DB, "loses a fixed SNR"),
        default_receivers=("ls", "kalman"),
        snr_db=(10, 20),
        doppler_hz=1.0,
        profile="flat",
        duration_s=1.0,
        options=(
            Option("boost", False, "3 dB more"),
            Option("log", "", "a file that gets a line for each run"),
            Option("die_unless", "", "a file; a run that misses it makes it and dies"),
        ),
        simulate=simulate,
    ),
)
