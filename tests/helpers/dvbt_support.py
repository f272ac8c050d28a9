"""gr-dtv's signal through a channel and a radio that share no code with the module."""

import functools

import numpy as np
from gnuradio.kalmanchan import _native, dvbt
from gnuradio.kalmanchan.dvbt import stock
from gnuradio.kalmanchan.dvbt.parameters import Parameters
from outside_fading import path_gains
from scipy import fft
from support import gaussian, through

USUAL = Parameters("16QAM", "2/3", "1/8", "2k")
_HELD = 16  # samples for which a gain holds; at 600 Hz that errs by -54 dB
_CELL = np.sqrt(2048 / (1705 + 176 * 7 / 9))  # a data cell's RMS, in a signal of unit power

broadcast = functools.lru_cache(maxsize=4)(stock.broadcast)


def _gains(length, profile, doppler_hz, seed, condition="jakes"):
    """[step, path], for a little more than `length` samples."""
    powers = 10 ** (np.array(profile[1]) / 10)
    steps, doppler = fft.next_fast_len(length // _HELD + 256), doppler_hz * _HELD / dvbt.SAMP_RATE
    if doppler:
        return path_gains(seed, steps, powers, doppler, condition)
    return np.tile(np.sqrt(powers / powers.sum(), dtype=np.float32), (steps, 1))


def faded(samples, profile, doppler_hz, seed=0, condition="jakes"):
    """`profile` is (delays in microseconds, powers in dB). With no Doppler the paths hold still."""
    gains = _gains(len(samples), profile, doppler_hz, seed, condition)
    count = _HELD * len(gains)
    spectrum = fft.fft(samples, count)
    radians = np.float32(-2e-6 * np.pi * dvbt.SAMP_RATE * fft.fftfreq(count))
    heard = np.zeros((count // _HELD, _HELD), np.complex64)
    for delay_us, gain in zip(profile[0], gains.T, strict=True):
        delayed = spectrum * (np.cos(radians * delay_us) + 1j * np.sin(radians * delay_us))
        heard += gain[:, None] * fft.ifft(delayed, overwrite_x=True).reshape(-1, _HELD)
    return heard.ravel()[: len(samples) + 64]


def noisy(samples, snr_db, seed=0):
    """The SNR is a data cell's, for a signal of unit power."""
    return samples + np.float32(_CELL * 10 ** (-snr_db / 20)) * gaussian(seed, len(samples))


def recorded(samples, cfo_hz=0, ppm=0, dc=0, samp_rate=dvbt.SAMP_RATE):
    """By a radio that states `samp_rate`, with a clock that is `ppm` fast."""
    ratio = samp_rate / dvbt.SAMP_RATE * (1 + 1e-6 * ppm)
    if ratio != 1:
        # Two lengths with small factors whose ratio is that to within 2 ppm.
        def is_smooth(length):
            return pow(int(np.prod(np.r_[2:120], dtype=object)), 8, length) == 0

        before = next(
            n
            for n in range(len(samples), 2 * len(samples))
            if abs(round(n * ratio) / n / ratio - 1) < 2e-6
            and is_smooth(n)
            and is_smooth(round(n * ratio))
        )
        after = round(before * ratio)
        spectrum, kept = fft.fft(samples, before), min(before, after) // 2
        wider = np.zeros(after, np.complex64)
        wider[:kept], wider[-kept:] = spectrum[:kept], spectrum[-kept:]
        samples = fft.ifft(wider)[: round(len(samples) * ratio)] * np.float32(ratio)
    radians = np.float32(2 * np.pi * (cfo_hz / samp_rate * np.arange(len(samples)) % 1))
    return samples * (np.cos(radians) + 1j * np.sin(radians)) + np.complex64(dc)


def packets_of(stream):
    return stream[: len(stream) // 188 * 188].reshape(-1, 188)


def received(parameters, *antennas, **settings):
    """The packets [packet, byte], and the status."""
    receiver = dvbt.receiver(*parameters.enums(), rx_antennas=len(antennas), **settings)
    return packets_of(through(receiver, antennas, [np.uint8])[0].data()), receiver.status


def received_with_true_channel(parameters, heard, profile, doppler_hz, seed, snr_db):
    """The packets, from our decoder behind one tap of the channel that `faded` made. Timing is
    ideal, and the interference between carriers counts as noise of its known power."""
    size, guard = parameters.fft_len, parameters.guard_len
    length, early = len(heard) // (size + guard) * (size + guard), 2 * _HELD
    window = slice(guard - early, guard - early + size)
    grid = fft.fftshift(
        fft.fft(heard[:length].reshape(-1, size + guard)[:, window], norm="ortho"), 1
    )
    gains = _gains(length, profile, doppler_hz, seed)[: length // _HELD]
    gains = gains.reshape(len(grid), -1, len(profile[0]))
    means = gains[:, window.start // _HELD : window.stop // _HELD].mean(1)
    delays = early + 1e-6 * dvbt.SAMP_RATE * np.array(profile[0])
    channel = means @ np.exp(-2j * np.pi * np.outer(delays, np.arange(size) / size - 0.5))
    noise = 10 ** (-snr_db / 10) + (np.pi * doppler_hz * size / dvbt.SAMP_RATE) ** 2 / 6
    cells = [np.complex64(grid / channel / _CELL), np.float32(noise / abs(channel) ** 2)]
    return packets_of(through(_native.dvbt.decoder(parameters), cells, [np.uint8])[0].data())


def delivered(sent, packets):
    """For each packet that was sent, whether it came intact."""
    came = {packet.tobytes() for packet in packets}
    return np.array([packet.tobytes() in came for packet in sent])
