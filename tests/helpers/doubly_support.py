"""Signals for the tests of tmp and fmp, from a channel that shares no code with the module's."""

from types import SimpleNamespace

import numpy as np
from gnuradio.kalmanchan import _native, doubly
from gnuradio.kalmanchan.doubly.parts import starter
from gnuradio.kalmanchan.doubly.stream import batch_frames
from outside_fading import path_gains
from scipy import fft
from support import db, gaussian

FRAMES = {"tmp": doubly.tmp_frame, "fmp": doubly.fmp_frame}


def jakes_taps(seed, doppler, samples, powers):
    """[sample, tap]: every FFT bin has the power of the Jakes spectrum, and a random phase."""
    size = fft.next_fast_len(max(samples, int(50 / doppler)))
    edges = (fft.fftfreq(size)[:, None] + np.array([-0.5, 0.5]) / size) / doppler
    shares = np.diff(np.arcsin(edges.clip(-1, 1))) / np.pi
    lines = np.flatnonzero(shares)
    spectrum = np.zeros((size, len(powers)), np.complex64)
    phases = np.random.default_rng(seed).random((len(lines), len(powers)))
    spectrum[lines] = np.sqrt(shares[lines] * powers) * np.exp(2j * np.pi * phases)
    return fft.ifft(spectrum, axis=0, norm="forward")[:samples]


def regressors(sent, taps):
    """[sample, tap]: what each tap meets, with silence before the start."""
    padded = np.r_[np.zeros(taps - 1, sent.dtype), sent.ravel()]
    return np.lib.stride_tricks.sliding_window_view(padded, taps)[:, ::-1]


def noise(seed, samples, snr_db):
    return gaussian(seed + 2, samples) * np.float32(10 ** (-snr_db / 20))


def signal(frame, doppler, snr_db, frames, seed=0, powers=None, condition=None):
    """bits, sent, received and taps, each with a row per frame. `condition` is of `path_gains`."""
    bits = np.random.default_rng(seed).integers(2, size=(frames, frame.bits), dtype=np.uint8)
    sent = frame.modulate(bits)
    powers = (
        np.full(frame.channel_len, 1 / frame.channel_len) if powers is None else np.array(powers)
    )
    if condition:
        taps = path_gains(seed + 1, sent.size, powers, doppler, condition)
    else:
        taps = jakes_taps(seed + 1, doppler, sent.size, powers)
    received = np.sum(taps * regressors(sent, frame.channel_len), axis=1)
    received += noise(seed, sent.size, snr_db)
    return SimpleNamespace(
        bits=bits,
        sent=sent,
        received=received.reshape(sent.shape),
        taps=taps.reshape(*sent.shape, -1),
    )


def kalman_bits(frame, received, learner=None):
    """[frame, bit], from the kernel of `iterative_receiver` in the block's batches."""
    tracker, batch = _native.doubly.tracker(frame, starter(learner)), batch_frames(frame)
    starts = range(0, len(received), batch)
    return np.concatenate([tracker.receive(received[at : at + batch])[0] for at in starts])


def perfect_bits(frame, given, snr_db):
    detector = _native.doubly.detector(frame, 12, 10 ** (-snr_db / 10))
    no_errors = np.zeros(given.received.shape)
    return detector.detect(given.received, given.taps, no_errors)[0] ^ frame.scrambling


def error_db(estimate, truth):
    return db(np.sum(abs(estimate - truth) ** 2) / np.sum(abs(truth) ** 2))
