"""What `kalmanchan sim tmp` and `sim fmp` run: ideal timing and frequency."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ... import checks
from ...blocks.groups import GroupBlock
from ...blocks.python_block import vector
from ...blocks.threads import ALL_CORES, thread_count
from ...catalog.records import Result, Trial
from ...catalog.trial import Scoreboard
from ...channel.fading import fading_channel
from ...channel.profiles import Profile, is_plain_fading, resolve_profile
from ..aligned_receiver import aligned_receiver, side_input
from ..frames import Frame
from ..stream import batch_frames
from ..transmitter import transmitter
from .options import frame_of

WARM_UP = 32  # frames that are not scored: as many as ptp looks back
_ABSENT_DB = -300
_WAITING_BATCHES = 8
_BATCHES_PER_THREAD, _USEFUL_THREADS = 8, 8  # two segments for each thread after the first
_MOST_BYTES_AHEAD = 1 << 25


def tap_powers(frame: Frame, profile: Any, samp_rate: float) -> np.ndarray:
    """The thesis's channel has independent taps a sample apart, so each path goes to the nearest.
    "uniform" fills all the taps that the frame allows."""
    if isinstance(profile, str) and profile == "uniform":
        return np.full(frame.channel_len, 1 / frame.channel_len)
    paths = resolve_profile(profile, samp_rate)
    delays = np.rint(np.multiply(paths.delays_s, samp_rate)).astype(int)
    if delays.max() >= frame.channel_len:
        guard = "prefix" if frame.fft_len else "pilot block"
        raise ValueError(
            f"the {guard} is shorter than the channel: the profile has {delays.max() + 1} taps "
            f"at {samp_rate:.10g} S/s, but channel_len is {frame.channel_len}"
        )
    return np.bincount(delays, paths.powers(), frame.channel_len)


def tap_channel(
    powers: np.ndarray,
    samp_rate: float,
    doppler_hz: float,
    noise_db: float,
    seed: int = 0,
    **conditions: Any,
) -> fading_channel:
    """Has no delay of its own, and its second output is the taps."""
    with np.errstate(divide="ignore"):
        powers_db = np.maximum(10 * np.log10(powers), _ABSENT_DB)
    return fading_channel(
        samp_rate,
        Profile(list(np.arange(len(powers)) / samp_rate), list(powers_db)),
        doppler_hz,
        seed,
        noise_db=noise_db,
        pulse=_nearest_tap,
        **conditions,
    )


def _nearest_tap(delay: float) -> np.ndarray:
    return np.r_[np.zeros(round(delay)), 1.0]


class _summed_paths(GroupBlock):
    """From the gains of a channel's paths to those of its taps."""

    def __init__(self, channel: fading_channel, taps: int) -> None:
        filters = channel.path_filters().astype(np.complex64)
        self._filters = np.pad(filters, ((0, 0), (0, taps - filters.shape[1])))
        paths, summed = (vector(np.complex64, size) for size in self._filters.shape)
        super().__init__("doubly_summed_paths", [paths], [summed], 1, 1, 2048)

    def convert(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        return [inputs[0].reshape(-1, len(self._filters)) @ self._filters]


def _channel_and_taps(top: Any, trial: Trial, powers: np.ndarray) -> tuple[Any, tuple[Any, int]]:
    """Paths that share a tap fade as one, unless they may differ in more than their power."""
    rate, profile, noise_db = trial.options["samp_rate"], trial.profile, -trial.snr_db
    is_uniform = isinstance(profile, str) and profile == "uniform"
    if is_uniform or (is_plain_fading(profile) and not trial.conditions):
        channel = tap_channel(
            powers, rate, trial.doppler_hz, noise_db, trial.seed, **trial.conditions
        )
        return channel, (channel, 1)
    channel = fading_channel(
        rate,
        profile,
        trial.doppler_hz,
        trial.seed,
        noise_db=noise_db,
        pulse=_nearest_tap,
        **trial.conditions,
    )
    top.connect((channel, 1), taps := _summed_paths(channel, len(powers)))
    return channel, (taps, 0)


def _waiting_samples(frame: Frame) -> int:
    """The true taps wait in buffers until the receivers have estimated them. Threads of `kalman`
    have work only as far ahead as those reach."""
    batch = batch_frames(frame) * frame.length
    threads = thread_count(ALL_CORES, _USEFUL_THREADS) or _USEFUL_THREADS
    most = _MOST_BYTES_AHEAD // (frame.channel_len * gr.sizeof_gr_complex)
    return _WAITING_BATCHES * batch + min(_BATCHES_PER_THREAD * (threads - 1) * batch, most)


def simulate(trial: Trial) -> dict[str, Result]:
    options: Mapping[str, Any] = trial.options
    frame = frame_of(options)
    samp_rate = checks.number("samp_rate", options["samp_rate"], 1e-6, 1e12)
    frame_s = frame.length / samp_rate
    scored = round(
        checks.number("the duration", trial.duration_s, frame_s / 2, 1e9 * frame_s) / frame_s
    )
    powers = tap_powers(frame, trial.profile, samp_rate)
    board = Scoreboard(
        WARM_UP * frame.bits,
        max(scored, 1) * frame.bits,
        WARM_UP * frame.scored,
        block_bits=frame.bits,
        seed=trial.seed % 2**32,
    )
    top, sender = board.top, transmitter(frame)
    channel, true_taps = _channel_and_taps(top, trial, powers)
    top.connect(board.payload, sender, channel)
    waiting = _waiting_samples(frame)
    for block, port in ((channel, 0), true_taps):
        block.set_min_output_buffer(port, waiting)

    def scored_taps(source: tuple[Any, int]) -> Any:
        if frame.scored == frame.length:
            return source
        kept = blocks.keep_m_in_n(
            frame.channel_len * gr.sizeof_gr_complex, frame.scored, frame.length, 0
        )
        kept.set_min_output_buffer(0, waiting)
        top.connect(source, kept)
        return kept

    truth = scored_taps(true_taps) if set(trial.receivers) != {"perfect"} else None
    settings = {name: options[name] for name in ("own_decisions", "past_frames", "subframe_len")}
    for name in trial.receivers:
        receiver = aligned_receiver(
            frame,
            samp_rate,
            name,
            doppler_hz=trial.doppler_hz,
            noise_db=-min(trial.snr_db, 60),
            tap_powers=powers,
            **settings,
        )
        top.connect(channel, receiver)
        if side := side_input(name, options["own_decisions"]):
            top.connect(sender if side == "sent" else true_taps, (receiver, 1))
        channels = None if name == "perfect" else (scored_taps((receiver, 3)), truth)
        board.score(name, receiver, channels, receiver.result if name == "kalman" else None)
    return board.results()
