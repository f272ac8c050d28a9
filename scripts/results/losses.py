"""The SNR that a self-tuning receiver needs beyond one that is given the true channel."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from gnuradio import gr, kalmanchan
from gnuradio.kalmanchan import dsp, equalizers
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.blocks.flowgraph import run
from gnuradio.kalmanchan.blocks.python_block import vector
from gnuradio.kalmanchan.catalog.table import all_links
from gnuradio.kalmanchan.channel import Profile
from gnuradio.kalmanchan.channel.profiles import resolve_profile
from gnuradio.kalmanchan.channel.pulses import raised_cosine
from page import table
from sweeping import crossing, decibels

TARGET, STEP_DB, SEEDS = 1e-2, 2, 2
RATE, QPSK = 1e6, np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / math.sqrt(2)
Rates = tuple[float, float]  # the self-tuning receiver's BER, and that given the true channel


@dataclass(frozen=True)
class Scene:
    """span_s: the longest delay that it takes. speed_up: fits the paths' motion into a run."""

    rates: Callable[..., Rates]
    profile: Any
    doppler_hz: float
    snr_db: int  # near the target
    span_s: float
    speed_up: float = 1
    options: Mapping[str, Any] = field(default_factory=dict)


def link_rates(name: str, snr_db: float, **settings: Any) -> Rates:
    link = all_links()[name]
    results = link.simulate(link.trial(("kalman", "perfect"), snr_db, **settings))
    return results["kalman"]["ber"], results["perfect"]["ber"]


def faded(sent: np.ndarray, taps: int, **settings: Any) -> tuple[np.ndarray, np.ndarray]:
    """The samples, and the true taps of each. A path is a raised cosine, three samples late."""
    channel = kalmanchan.fading_channel(
        RATE, pulse=lambda delay: raised_cosine(np.arange(taps) - 3 - delay, 0.22), **settings
    )
    filters = channel.path_filters().astype(np.complex64)
    top = gr.top_block()
    samples, gains = array_sink(np.complex64), array_sink(vector(np.complex64, len(filters)))
    top.connect(array_source(sent.astype(np.complex64).ravel()), channel, samples)
    top.connect((channel, 1), gains)
    run(top)
    return samples.data(), gains.data().reshape(-1, len(filters)) @ filters


def error_rate(symbols: np.ndarray, sent: np.ndarray) -> float:
    """Without the first tenth, and the last hundredth."""
    wrong = np.column_stack([symbols.real * sent.real <= 0, symbols.imag * sent.imag <= 0])
    return float(wrong[len(wrong) // 10 : -len(wrong) // 100].mean())


def ofdm_rates(snr_db: float, seed: int, **settings: Any) -> Rates:
    """53 of 64 carriers and a prefix of 16. Every twelfth is a pilot, as in DVB-T."""
    symbols, bins = np.ogrid[:8000, -32:32]
    is_used = np.broadcast_to(abs(bins) <= 26, (8000, 64))
    is_data = is_used & ((bins - 3 * symbols) % 12 != 0)
    random = np.random.default_rng(seed)
    pilots = np.where(is_data, np.nan, is_used * random.choice(QPSK, 64))
    sent = np.where(is_data, random.choice(QPSK, pilots.shape), pilots)
    bodies = np.fft.ifft(np.fft.ifftshift(sent, 1), norm="ortho")
    signal = np.hstack([bodies[:, -16:], bodies])
    samples, taps = faded(signal, 14, seed=seed, noise_db=-snr_db, **settings)
    grid = np.fft.fftshift(np.fft.fft(samples.reshape(-1, 80)[:, 16:], norm="ortho"), 1)
    truth = np.fft.fftshift(np.fft.fft(taps.reshape(-1, 80, 14)[:, 16:].mean(1), 64), 1)
    ours, given = equalizers.equalize_ofdm(grid, pilots[:4], 16, QPSK)[0], grid * truth.conj()
    return error_rate(ours[is_data], sent[is_data]), error_rate(given[is_data], sent[is_data])


def single_carrier_rates(snr_db: float, seed: int, **settings: Any) -> Rates:
    """Frames of 128 training and 500 data symbols, at one sample for each."""
    sent = np.random.default_rng(seed).choice(QPSK, (400, 628))
    sent[:, :128] = sent[0, :128]
    samples, taps = faded(sent, 13, seed=seed, noise_db=-snr_db, **settings)
    starts = np.arange(0, sent.size, 628)
    ours = equalizers.equalize_single_carrier(
        np.roll(samples, -3), 16, 1, QPSK, sent[0, :128], starts
    )
    given = dsp.chip_kalman(samples, taps, 10 ** (-snr_db / 10), 1, lag=8)[0]

    def rate(symbols: np.ndarray) -> float:
        return error_rate(np.resize(symbols, sent.shape)[:, 128:].ravel(), sent[:, 128:].ravel())

    return rate(ours.symbols), rate(given)


def channels(scene: Scene) -> dict[str, dict[str, Any] | None]:
    """What each changes in the scene, or None if the link cannot have it."""
    paths = resolve_profile(scene.profile, RATE)
    delays_s, powers = paths.delays_s, paths.powers()

    def with_first(power: float) -> Profile:
        return Profile((0, *delays_s), tuple(10 * np.log10([power, *powers])))

    def spread(name: str, share: float = 1, **more: Any) -> dict[str, Any] | None:
        stretched = f"{name}-{scene.span_s * share * 1e9:.0f}ns"
        return {"profile": stretched, **more} if scene.span_s else None

    shifts = 0.9 * np.cos(2.4 * np.arange(len(powers)))
    sighted = Profile(delays_s, tuple(10 * np.log10([10 + powers[0], *powers[1:]])))
    swing = {"rice_factor": 10 / powers[0], "sight_period_s": 1 / scene.speed_up}
    slow_and_fast = {"profile": with_first(4), "spectrum": "jakes*0.05/jakes"}
    return {
        "Jakes": {},
        "Flat": {"spectrum": "flat"},
        "Gaussian": {"spectrum": "gaussian"},
        "GAUS1": {"spectrum": "gaus1"},
        "Own shifts": {"spectrum": "/".join(f"jakes*0.1@{shift:.3f}" for shift in shifts)},
        "Slow and fast": slow_and_fast if scene.span_s else None,
        "Line of sight": {"profile": sighted, **swing},
        "Phase noise": {"linewidth_hz": scene.doppler_hz / 10},
        "TDL-C": spread("tdl-c", 1 / 12.525),
        "TDL-D": spread("tdl-d", 1 / 12.525),
        "TU6": spread("tu6", min(5e-6 / (scene.span_s or 1), 1)),
        "Watterson": spread("watterson"),
        "Moving path": spread("moving", 6 / 7, speed_up=10 * scene.speed_up),
        "Birth-death": spread("birth-death", speed_up=scene.speed_up),
    }


def thresholds(scene: Scene, changes: Mapping[str, Any]) -> tuple[float, float]:
    """The self-tuning receiver's SNR at the target, and that given the true channel."""
    settings = {"profile": scene.profile, "doppler_hz": scene.doppler_hz, **scene.options}

    @cache
    def rates(snr_db: float) -> np.ndarray:
        runs = [scene.rates(snr_db, seed=n, **{**settings, **changes}) for n in range(SEEDS)]
        return np.mean(runs, 0)

    given = crossing(lambda snr_db: rates(snr_db)[1], TARGET, scene.snr_db, STEP_DB)
    start_db = STEP_DB * math.floor(given / STEP_DB)
    return crossing(lambda snr_db: rates(snr_db)[0], TARGET, start_db, STEP_DB), given


def loss_table(scene: Scene) -> str:
    found = {
        name: thresholds(scene, changes)
        for name, changes in channels(scene).items()
        if changes is not None
    }
    needs = ["True channel", *(decibels(given) for _, given in found.values())]
    losses = ["**Loss**", *(decibels(ours - given) for ours, given in found.values())]
    return table(["dB", *found], [needs, losses])
