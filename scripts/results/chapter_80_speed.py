"""Speed, delay and memory, and how they grow."""

import json
import platform
import statistics
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import kalmanchan
from gnuradio.kalmanchan import cdma2000, doubly, lte, mcdscdma, wcdma
from gnuradio.kalmanchan.blocks.footprint import MakeReceiver, Usage, usage_alone
from gnuradio.kalmanchan.blocks.timing import first_samples
from gnuradio.kalmanchan.channel import Profile
from page import Chapter, table

CHAPTER = Chapter("Speed")
BENCH_RUNS = 3
Signal = tuple[MakeReceiver, np.ndarray]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


@CHAPTER.section("Speed, delay and memory", alone=True)
def bench() -> str:
    """The medians of three runs of `kalmanchan bench`. [Performance](performance.md#method) says
    how each column is measured, and how each peer is set up."""
    command = ["kalmanchan", "bench", "--json"]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(BENCH_RUNS)]

    def row(measured: tuple[dict[str, Any], ...]) -> list[str]:
        def median(key: str, digits: int, scale: float = 1) -> str:
            if measured[0][key] is None:
                return ""
            value = scale * statistics.median(each[key] for each in measured)
            return f"{float(f'{value:.{digits}g}'):g}"

        speeds = ("speed_ratio", "real_time_one_core", "real_time_all_cores")
        return [
            measured[0]["name"],
            measured[0]["peer"] or "",
            *(median(key, 2) for key in speeds),
            median("delay_s", 2, 1e3),
            median("peak_memory_mb", 2),
        ]

    cores, target = runs[0]["cores"], runs[0]["simd_target"]
    header = ["Block", "Peer", "Speed over the peer's", "Times real time: 1 core", f"{cores} cores"]
    rows = map(row, zip(*(run["benchmarks"] for run in runs), strict=True))
    return (
        f"The machine has {cores} cores ({processor()}), and its SIMD target is {target}.\n\n"
        + table([*header, "Delay, ms", "Peak memory, MB"], rows, words=2)
    )


def faded(sender: Any, rate: float, seconds: float, paths: Any, doppler_hz: float) -> np.ndarray:
    channel = kalmanchan.fading_channel(rate, paths, doppler_hz, noise_db=-20)
    return first_samples(round(seconds * rate), sender, channel)


def echoes(span_s: float) -> Profile:
    return Profile(np.linspace(0, span_s, 6), -2.0 * np.arange(6))


def lte_cell(seconds: float = 2, n_prb: int = 6, span_s: float = 0.45e-6) -> Signal:
    rate = lte.samp_rate(n_prb)
    return partial(lte.receiver, rate), faded(
        lte.transmitter(n_prb), rate, seconds, echoes(span_s), 300
    )


def cdma2000_cell(seconds: float = 4, span_s: float = 2.5e-6) -> Signal:
    rate, sender = 2 * cdma2000.CHIP_RATE, cdma2000.transmitter(samples_per_chip=2)
    return partial(cdma2000.receiver, rate), faded(sender, rate, seconds, echoes(span_s), 93)


def wcdma_cell(seconds: float = 2, span_s: float = 2e-6) -> Signal:
    rate, sender = 2 * wcdma.CHIP_RATE, wcdma.transmitter(samples_per_chip=2, broadcast=True)
    return partial(wcdma.receiver, rate), faded(sender, rate, seconds, echoes(span_s), 153)


def mcdscdma_link(seconds: float = 20, carriers: int = 1) -> Signal:
    rate, sender = mcdscdma.samp_rate(carriers), mcdscdma.transmitter(carriers=carriers)
    return partial(mcdscdma.receiver, rate, carriers=carriers), faded(
        sender, rate, seconds, "flat", 500
    )


def tmp_link(seconds: float = 0.3, length: int = 800, taps: int = 8) -> Signal:
    frame = doubly.tmp_frame(length, taps)
    paths = Profile(np.arange(taps) / 1e6, np.zeros(taps))
    samples = faded(doubly.transmitter(frame), 1e6, seconds, paths, 1e3)
    return partial(doubly.iterative_receiver, frame), samples


# For each receiver: its usual signal, and the settings that are made ten times as large.
GROWTHS: dict[str, tuple[Callable[..., Signal], dict[str, dict[str, float]]]] = {
    "LTE: 2 s, 6 PRB, echoes to 0.45 µs": (
        lte_cell,
        {"20 s": {"seconds": 20}, "75 PRB": {"n_prb": 75}, "4.5 µs": {"span_s": 4.5e-6}},
    ),
    "cdma2000: 4 s, echoes to 2.5 µs": (
        cdma2000_cell,
        {"40 s": {"seconds": 40}, "25 µs": {"span_s": 25e-6}},
    ),
    "WCDMA: 2 s, echoes to 2 µs": (
        wcdma_cell,
        {"20 s": {"seconds": 20}, "20 µs": {"span_s": 20e-6}},
    ),
    "MC-DS-CDMA: 20 s, 1 carrier": (
        mcdscdma_link,
        {"200 s": {"seconds": 200}, "10 carriers": {"carriers": 10}},
    ),
    "`tmp`: 0.3 s, frames of 800, 8 taps": (
        tmp_link,
        {"3 s": {"seconds": 3}, "frames of 8000": {"length": 8000}, "80 taps": {"taps": 80}},
    ),
}


@CHAPTER.section("Growth with length, width and echoes", alone=True)
def growth() -> str:
    """Each receiver reads a faded signal at 20 dB from a file, in a new process, and then one that
    is ten times as long, as wide, or as spread in delay. The time is the CPU's, less that of a
    process which is given no signal. `tmp` fades at 1 kHz, and the others as in the bench."""

    def usage(signal: Signal) -> Usage:
        make, samples = signal
        whole, start_up = usage_alone(make, samples), usage_alone(make, samples[:1])
        return Usage(whole.cpu_s - start_up.cpu_s, whole.peak_memory_mb)

    rows = []
    for name, (signal, changes) in GROWTHS.items():
        usual = usage(signal())
        rows.append([name, "", "1", f"{usual.peak_memory_mb:.0f}"])
        for label, change in changes.items():
            grown = usage(signal(**change))
            rows.append(
                ["", label, f"{grown.cpu_s / usual.cpu_s:.1f}", f"{grown.peak_memory_mb:.0f}"]
            )
    return table(["Receiver", "Changed to", "Time, relative", "Peak memory, MB"], rows, words=2)
