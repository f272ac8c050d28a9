"""OFDM grids and packets that owe nothing to the module's own transmitter or channel."""

from dataclasses import dataclass

import numpy as np
import pmt
from convolutional_support import TAIL, decoded, encoded
from equalizers_support import jakes
from gnuradio import blocks, digital, gr, kalmanchan
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.blocks.python_block import vector
from support import db, gaussian, run, through

# Delays in microseconds, and powers in dB.
FLAT = (0,), (0,)
ROAD = (0, 0.1, 0.3, 0.7, 1.1), (0, -1, -3, -6, -9)
VEH_A = (0, 0.31, 0.71, 1.09, 1.73, 2.51), (0, -1, -9, -10, -15, -20)
TU6 = (0, 0.2, 0.5, 1.6, 2.3, 5), (-3, 0, -2, -6, -8, -10)


def qam(order):
    side = np.arange(1 - round(order**0.5), order**0.5, 2)
    points = (side[:, None] + 1j * side).ravel()
    return points / points.std()


@dataclass(frozen=True)
class Layout:
    pilots: np.ndarray
    cp_len: int
    rate: float


def _layout(size, cp_len, rate, used, known, amplitude=1):
    k = np.arange(size) - size // 2
    known = known(k)
    values = amplitude * np.random.default_rng(7).choice([-1, 1], known.shape)
    return Layout(np.where(used(k), np.where(known, values, np.nan), 0) + 0j, cp_len, rate)


def _rows(count):
    return np.arange(count)[:, None]


_CONTINUAL = 3 * np.random.default_rng(8).choice(np.arange(-284, 285), 45, replace=False)
DVBT = _layout(
    2048,
    256,
    64e6 / 7,
    lambda k: abs(k) <= 852,
    lambda k: np.isin(k, _CONTINUAL) | (k % 12 == 3 * _rows(4)),
    4 / 3,
)
DMRS = _layout(
    512,
    36,
    15.36e6,
    lambda k: abs(k + 0.5) < 144,
    lambda k: np.isin(_rows(14), (2, 7, 11)) & (k % 2 == 0),
)
DOT11P = _layout(
    64,
    16,
    10e6,
    lambda k: (abs(k) <= 26) & (k != 0),
    lambda k: (_rows(102) < 2) | np.isin(abs(k), (7, 21)),
)
# One symbol's pilots cannot tell apart the delays in a prefix.
STAGGERED = _layout(256, 32, 1e6, lambda k: abs(k) <= 100, lambda k: k % 12 == 3 * _rows(4))
COMB = _layout(128, 16, 5e6, lambda k: abs(k) <= 56, lambda k: k % 6 == 2 + 0 * _rows(1))
BLOCKS = _layout(64, 16, 10e6, lambda k: abs(k) <= 26, lambda k: _rows(10) + 0 * k == 0)
RANDOM = _layout(
    256,
    32,
    10e6,
    lambda k: abs(k) <= 100,
    lambda k: np.random.default_rng(9).random((97, len(k))) < 0.1,
)


@dataclass
class Scene:
    """A received grid. Each path fades within the symbol, and its window is an eighth of the prefix
    early. `data` is a constellation."""

    layout: Layout
    data: np.ndarray
    profile: tuple
    doppler_hz: float
    snr_db: float
    symbols: int = 140
    seed: int = 0
    walk_deg: float = 0  # RMS, in a symbol
    tone_db: float | None = None  # over the noise of the whole band; it is close to carrier 7 of 64
    values: np.ndarray | None = None  # of the data, if they are not to be drawn

    def __post_init__(self):
        rng, size = np.random.default_rng(self.seed), self.layout.pilots.shape[1]
        self.pilots = np.resize(self.layout.pilots, (self.symbols, size))
        self.is_data, self.sent = np.isnan(self.pilots), self.pilots.copy()
        count = self.is_data.sum()
        self.sent[self.is_data] = (
            rng.choice(self.data, count) if self.values is None else self.values
        )

        period, k = size + self.layout.cp_len, np.arange(size) - size // 2
        times = period * _rows(self.symbols) + np.arange(size)
        powers = 10 ** (np.array(self.profile[1]) / 10)
        gains = jakes(self.seed, times.max() + 1, len(powers), self.doppler_hz / self.layout.rate)
        gains = gains if self.doppler_hz else gains / abs(gains)
        walk = np.radians(self.walk_deg) / period**0.5 * rng.standard_normal(len(gains)).cumsum()
        gains = gains * np.sqrt(powers / powers.sum()) * np.exp(1j * walk)[:, None]

        self.noise = 10 ** (-self.snr_db / 10)
        samples, self.channel = np.sqrt(self.noise) * gaussian(self.seed, *times.shape), 0
        for gain, delay_us in zip(gains.T, self.profile[0], strict=True):
            delay = delay_us * 1e-6 * self.layout.rate + self.layout.cp_len / 8
            response = np.exp(-2j * np.pi * k * delay / size)
            path = np.fft.ifft(np.fft.ifftshift(self.sent * response, 1), norm="ortho")
            samples = samples + gain[times] * path
            self.channel = self.channel + gain[times].mean(1)[:, None] * response
        if self.tone_db is not None:
            samples += np.sqrt(self.noise * 10 ** (self.tone_db / 10)) * np.exp(0.692j * times)
        self.grid = np.fft.fftshift(np.fft.fft(samples, norm="ortho"), 1).astype(np.complex64)

    def ser(self, symbols, rows=slice(None)):
        """For square QAM: an error takes a symbol half a step from where it was sent."""
        sent, errors = self.sent[rows], (symbols - self.sent)[rows]
        step, edge = np.diff(np.unique(self.data.real.round(6)))[0], self.data.real.max()
        wrong = [
            (abs(part(errors)) > step / 2)
            & (abs(part(sent) + np.sign(part(errors)) * step) < edge + step / 2)
            for part in (np.real, np.imag)
        ]
        return np.mean((wrong[0] | wrong[1])[self.is_data[rows]])

    @property
    def true_ser(self):
        """With one tap of the true channel."""
        return self.ser(self.grid / self.channel)

    def nmse_db(self, channel, rows=slice(None)):
        return db(np.mean(abs(channel - self.channel)[rows][self.is_data[rows]] ** 2))

    def honesty(self, symbols, variances):
        """The squared errors over their stated variances."""
        return np.mean(abs(symbols - self.sent)[self.is_data] ** 2 / variances[self.is_data])


def bad_coded_bursts(equalize, order, snr_db, count, **faults):
    """802.11p-shaped bursts at 1200 Hz, each with one block of gr-fec's code of rate 1/2.
    `equalize(scene)` gives symbols and variances."""
    rng, per_axis = np.random.default_rng(order), order.bit_length() // 2
    levels = np.unique(qam(order).real)
    labels = np.arange(len(levels)) ^ np.arange(len(levels)) >> 1
    is_one = (labels >> _rows(per_axis) & 1) == 1
    per_symbol, bits = 96 * per_axis, 4800 * per_axis - TAIL
    places = (per_symbol * _rows(100) + rng.permutation(per_symbol)).ravel()
    sent = rng.integers(2, size=(count, bits), dtype=np.uint8)
    coded = encoded(sent)

    soft = np.empty(coded.shape)
    for seed, block in enumerate(coded):
        label = block[places].reshape(-1, per_axis) @ (1 << np.arange(per_axis))
        data = levels[np.argsort(labels)[label]].view(complex)
        scene = Scene(DOT11P, qam(order), ROAD, 1200, snr_db, 102, seed, values=data, **faults)
        symbols, variances = (part[scene.is_data] for part in equalize(scene)[:2])
        costs = (symbols.astype(complex).view(float) - levels[:, None]) ** 2 / variances.repeat(2)
        ratios = np.stack([costs[~one].min(0) - costs[one].min(0) for one in is_one], 1)
        soft[seed, places] = ratios.ravel()
    return int((decoded(soft) != sent).any(1).sum())


def transmitted(transmitter, packets):
    """[packet, sample], at unit power."""
    chain = [blocks.stream_to_tagged_stream(1, 1, packets.shape[1], "packet_length"), transmitter]
    samples = through(chain, [packets.ravel()])[0].data().reshape(len(packets), -1)
    return samples / np.sqrt(np.mean(abs(samples) ** 2))


def random_packets(count, size, seed=0):
    return np.random.default_rng(seed).integers(256, size=(count, size), dtype=np.uint8)


def stock_bursts(count, size, **settings):
    packets = random_packets(count, size)
    return packets, transmitted(digital.ofdm_tx(**settings), packets)


def with_noise(samples, snr_db, seed=0):
    noise = 10 ** (-snr_db / 20) * gaussian(seed, *np.shape(samples))
    return (samples + noise).astype(np.complex64)


def spaced(bursts, gap=200):
    return np.pad(np.pad(bursts, ((0, 0), (gap, 0))).ravel(), (0, gap))


def delivered(receiver, packets, *antennas):
    """How many packets come out. No others may."""
    received = through(receiver, antennas, [np.uint8])[0].data().reshape(-1, packets.shape[1])
    assert {row.tobytes() for row in received} <= {row.tobytes() for row in packets}
    return len(received)


def statuses(receiver, samples):
    """All that it says on its port."""
    top, messages = gr.top_block(), blocks.message_debug()
    top.connect(array_source(samples), receiver, array_sink(np.uint8))
    top.msg_connect(receiver, "status", messages, "store")
    run(top)
    return [messages.get_message(n) for n in range(messages.num_messages())]


def through_stock_block(equalizer, frames, taps=(), outputs=1):
    """`frames` is [frame, symbol, bin], and `taps` has each one's channel estimate. With more
    outputs, ofdm_equalizer_outputs follows. Returns the sinks."""
    _, length, size = frames.shape
    key = pmt.intern("ofdm_sync_chan_taps")
    tags = [
        gr.python_to_tag((frame * length, key, pmt.init_c32vector(size, row), pmt.PMT_F))
        for frame, row in enumerate(taps)
    ]
    source = blocks.vector_source_c(frames.ravel(), False, size, tags)
    chain = [source, digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 0, "", False, length)]
    for block in chain:
        block.set_min_output_buffer(4 * length)
    chain += [kalmanchan.ofdm_equalizer_outputs(equalizer)] if outputs > 1 else []
    top = gr.top_block()
    top.connect(*chain)
    sinks = [array_sink(vector(kind, size)) for kind in (np.complex64, np.float32, np.complex64)]
    for port, sink in enumerate(sinks[:outputs]):
        top.connect((chain[-1], port), sink)
    run(top)
    return sinks[:outputs]
