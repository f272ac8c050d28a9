"""802.11a packets from a real transmitter, over a cable."""

import numpy as np
from gnuradio import kalmanchan
from gnuradio.kalmanchan.equalizers import equalize_ofdm
from ofdm_support import qam, through_stock_block
from scipy import signal
from single_carrier_support import SIGNALS
from support import db

K = np.arange(-32, 32)
USED, PILOT_CARRIERS = (abs(K) <= 26) & (K != 0), [-21, -7, 7, 21]
IS_DATA = USED & ~np.isin(K, PILOT_CARRIERS)
# IEEE 802.11 equation 17-8.
LONG_TRAINING = np.zeros(64)
LONG_TRAINING[USED] = [
    {"+": 1, "-": -1}[sign] for sign in "++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++"
]


def pilot_values(count):
    """The scrambler's sequence from all ones sets each symbol's sign."""
    state = [1] * 7
    for _ in range(count):
        state.append(state[-7] ^ state[-4])
    return np.outer(1 - 2 * np.array(state[7:]), [1, 1, 1, -1])


def packets_of(name):
    """Each packet's grid from the long training on, with the offset of that training taken out."""
    samples = np.fromfile(SIGNALS / name, np.int16).astype(np.float32).view(np.complex64)
    word = np.fft.ifft(np.fft.ifftshift(LONG_TRAINING))
    match = abs(signal.correlate(samples, np.tile(word, 2), "valid"))
    for start in signal.find_peaks(match, height=0.75 * match.max(), distance=200)[0] - 3:
        x = samples[start:]
        x = x * np.exp(-1j * np.angle(np.vdot(x[:64], x[64:128])) / 64 * np.arange(len(x)))
        windows = x[np.r_[0, 64, 144 : len(x) - 64 : 80][:, None] + np.arange(64)]
        grid = np.fft.fftshift(np.fft.fft(windows), 1)
        shares = np.mean(abs(grid[:, IS_DATA]) ** 2, 1) / np.mean(abs(grid[0, IS_DATA]) ** 2)
        occupied = np.mean(abs(grid[:, IS_DATA]) > 0.05 * abs(grid[0, IS_DATA]), 1)
        yield grid[: np.argmin(np.r_[(shares > 0.5) & (occupied > 0.95), False])]


def nearest(symbols, points):
    return points[abs(symbols[..., None] - points).argmin(-1)]


def error_vectors_db(mbit, order):
    """The count of packets; and against the plain equalizer's decisions, the error vectors of that
    equalizer, of equalize_ofdm and of ofdm_equalizer_kalman."""
    points, errors = qam(order), []
    for grid in packets_of(f"dot11a_{mbit}mbps_20M.ci16"):
        values, taps = pilot_values(len(grid) - 2)[1:], grid[:2].mean(0) * LONG_TRAINING
        data, at_pilots = grid[3:], np.add(PILOT_CARRIERS, 32)
        phases = np.angle(np.sum(data[:, at_pilots] * (taps[at_pilots] * values).conj(), 1))
        plain = data[:, IS_DATA] / taps[IS_DATA] * np.exp(-1j * phases)[:, None]
        if len(data) < 3 or db(np.mean(abs(plain - nearest(plain, points)) ** 2)) > -25:
            continue  # an acknowledgement, at another rate

        pattern = np.tile(np.where(USED, np.nan, 0), (len(grid), 1))
        pattern[:2], pattern[2], pattern[3:, at_pilots] = LONG_TRAINING, 0, values
        ours = equalize_ofdm(grid, pattern, 16, points).symbols[3:]
        stock_face = kalmanchan.ofdm_equalizer_kalman(
            64, points, [K[IS_DATA]], [PILOT_CARRIERS], values
        )
        drop_in = through_stock_block(stock_face, data[None], taps[None])[0].data()
        each = plain, ours[:, IS_DATA], drop_in[:, IS_DATA]
        errors.append(np.stack(each).reshape(3, -1) - nearest(plain, points).ravel())
    return len(errors), *db(np.mean(abs(np.hstack(errors)) ** 2, 1))
