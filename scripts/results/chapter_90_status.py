"""The tracker for any channel estimates, `adapt.channel_tracker`."""

import numpy as np
from gnuradio.kalmanchan import adapt
from gnuradio.kalmanchan.blocks.python_block import vector
from outside_fading import SHARE_BELOW, fading
from page import Chapter, MissingInputError, table
from scipy import signal
from single_carrier_support import SIGNALS
from support import db, gaussian, through
from wiener_smoother import wiener

CHAPTER = Chapter("Your own pilots")
LAG, MODES, ESTIMATES, SEEDS = 8, 6, 2048, range(3)
BROADCASTS, CARRIERS = ("flevo", "dw", "rtl", "vor", "rnw", "qosam"), slice(1, 25)


def tracked(noisy: np.ndarray, lag: int, batch: int = 256) -> list[np.ndarray]:
    """The estimates and their variances."""
    modes = noisy.shape[1]
    outputs = vector(np.complex64, modes), vector(np.float32, modes)
    block = adapt.channel_tracker(modes, lag, batch=batch)
    return [sink.data() for sink in through(block, [noisy.astype(np.complex64)], outputs)]


def settled(powers: np.ndarray) -> float:
    """Without the end too, where the Wiener smoother would take what is missing for zeros."""
    return float(np.mean(powers[len(powers) // 4 : -LAG]))


def excess_db(spectrum: str, doppler: float, spacing: int, snr_db: float) -> tuple[float, float]:
    """The error over the Wiener smoother's, and the variance output over the error."""
    noise_var, runs = 10 ** (-snr_db / 10), []
    for seed in SEEDS:
        gains = fading(seed, ESTIMATES * spacing, MODES, doppler, spectrum)
        truth, noisy = gains[::spacing], np.zeros_like(gains)
        noisy[::spacing] = truth + np.sqrt(noise_var) * gaussian(100 + seed, ESTIMATES, MODES)
        best = wiener(noisy[::spacing], spectrum, doppler * spacing, noise_var, LAG)
        ours, variances = (values[::spacing] for values in tracked(noisy, LAG * spacing))
        runs.append([*map(settled, (abs(best - truth) ** 2, abs(ours - truth) ** 2, variances))])
    least, error, claimed = db(np.mean(runs, axis=0))
    return error - least, claimed - error


@CHAPTER.section("The tracker against the Wiener smoother")
def against_wiener() -> str:
    """How much more error `adapt.channel_tracker` has than the Wiener smoother that is **given the
    spectrum and the noise**, in dB, for Jakes / flat / Gaussian spectra from the tests' own fading
    generator. Both look 8 estimates ahead. Each figure is the mean of three runs of 2048 estimates
    on 6 modes, without their first quarter."""
    rows, misjudged = [], 0.0
    for doppler, spacing in ((0.03, 1), (0.002, 1), (0.002, 3), (0.01, 6)):
        found = np.array(
            [[excess_db(shape, doppler, spacing, snr) for shape in SHARE_BELOW] for snr in (0, 20)]
        )
        misjudged = max(misjudged, abs(found[..., 1]).max())
        cells = (" / ".join(f"{loss:.1f}" for loss in losses) for losses in found[..., 0])
        rows.append([doppler, spacing, *cells])
    header = ["Doppler (cycles per step)", "Steps between estimates", "SNR 0 dB", "SNR 20 dB"]
    summary = f"The variance output is within {misjudged:.1f} dB of the error in every case."
    return f"{table(header, rows, words=0)}\n\n{summary}"


def shortwave_errors_db(pilots: np.ndarray, seed: int) -> list[float]:
    """In the order of the table's rows."""
    seen = np.isfinite(pilots)
    count = seen.sum(0).min()
    spacing = round(len(pilots) / count)

    def at_pilots(rows: np.ndarray) -> np.ndarray:
        return np.transpose([column[seen[:, k]][:count] for k, column in enumerate(rows.T)])

    def error_db(estimates: np.ndarray) -> float:
        return db(settled(abs(estimates - at_pilots(pilots)) ** 2))

    noisy = pilots + gaussian(seed, *pilots.shape)
    alone = at_pilots(noisy)
    one_pole = (signal.lfilter([a], [1, a - 1], alone, 0) for a in np.geomspace(0.02, 1, 20))
    return [
        min(map(error_db, one_pole)),
        error_db(tracked(alone, LAG)[0]),
        error_db(at_pilots(tracked(noisy, LAG * spacing)[0])),
        error_db(at_pilots(tracked(noisy, LAG * spacing, 256 * spacing)[0])),
    ]


@CHAPTER.section("The tracker on shortwave pilots")
def on_shortwave() -> str:
    """The pilots of 24 carriers in six recorded DRM broadcasts, from the samples of the Dream
    receiver, with noise added at 0 dB. A carrier has a pilot in every second or third symbol. The
    error, in dB, is against the recording's own pilots, so it includes their noise. The tracker
    looks 8 pilots ahead. The one-pole filter does not look ahead, and has the best of 20 gains.
    Each figure is the median of three noise seeds, without the first quarter."""
    columns = []
    for name in BROADCASTS:
        if not (path := SIGNALS / f"drm_{name}.npy").exists():
            raise MissingInputError(f"KALMANCHAN_SIGNALS has no {path.name}")
        pilots = np.load(path)[:, CARRIERS]
        columns.append(np.median([shortwave_errors_db(pilots, seed) for seed in SEEDS], axis=0))
    inputs = (
        "One-pole filter, on the pilots alone",
        "Tracker, on the pilots alone",
        "Tracker, on every symbol, with gaps",
        "The same, with `batch` times the pilots' spacing",
    )
    rows = zip(inputs, *([f"{error:.1f}" for error in column] for column in columns), strict=True)
    return table(["Estimator", *(f"`{name}`" for name in BROADCASTS)], rows)
