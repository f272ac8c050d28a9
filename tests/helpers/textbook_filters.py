"""Double-precision matrix filters, and random channels, to test the chip equalizers against."""

import numpy as np
from support import gaussian


def random_link(seed, count, length, tx=1, rx=1, noise_var=0.03, doppler=3e-4):
    """Returns chips [chip, tx] of total power one, taps [chip, rx, tx, tap] and samples."""
    chips = gaussian(seed, count, tx) / np.sqrt(tx)
    tones = np.exp(2j * np.pi * doppler * np.outer(np.arange(count), np.linspace(-1, 1, 5)))
    taps = (tones @ gaussian(seed + 1, 5, rx * tx * length)).reshape(count, rx, tx, length)
    taps = (taps / np.sqrt(5 * length)).astype(np.complex64)
    samples = convolve(chips, taps) + np.sqrt(noise_var) * gaussian(seed + 2, count, rx)
    return chips, taps, samples.astype(np.complex64)


def convolve(chips, taps):
    length = taps.shape[-1]
    padded = np.pad(chips, ((length - 1, 0), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, length, axis=0)[..., ::-1]
    return np.einsum("irtl,itl->ir", taps, windows)


def textbook_kalman(samples, taps, noise_var, chip_power, lag=0, period=1, updates=1):
    count, rx, tx, length = taps.shape
    size = tx * (length + lag)
    shift = np.eye(size, k=-tx)
    drive = np.diag(np.arange(size) < tx) * chip_power
    mean, covariance = np.zeros(size, complex), chip_power * np.eye(size, dtype=complex)
    chips, variances = [], []
    for i in range(count + length + lag - 1):
        rows, sample = np.zeros((rx, size), complex), np.zeros(rx)
        if i < count:
            rows[:, : tx * length], sample = taps[i].transpose(0, 2, 1).reshape(rx, -1), samples[i]
        if not period <= i < count or i % period < updates:
            covariance = shift @ covariance @ shift.T + drive
            innovation = rows @ covariance @ rows.conj().T + noise_var * np.eye(rx)
            gain = np.linalg.solve(innovation, rows @ covariance).conj().T
            covariance = covariance - gain @ innovation @ gain.conj().T
        mean = shift @ mean
        mean = mean + gain @ (sample - rows @ mean)
        chips.append(mean[-tx:])
        variances.append(covariance.diagonal()[-tx:].real)
    return np.array(chips[-count:]), np.array(variances[-count:])
