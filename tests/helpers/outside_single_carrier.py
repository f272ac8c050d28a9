"""The single-carrier blocks on a transmitter, a recording and channels that are not ours."""

import runpy
import time
import zlib
from pathlib import Path

import numpy as np
import pmt
from convolutional_support import CODE
from equalizers_support import QPSK
from gnuradio import blocks, channels, digital, fec, gr, pdu
from gnuradio.filter import firdes
from gnuradio.kalmanchan.equalizers import equalize_single_carrier, receive_single_carrier
from scipy import interpolate, signal
from scipy.io import wavfile
from single_carrier_support import PSK8, SIGNALS, pulse
from support import TIMEOUT_S, execute, gaussian, through

PACKET_TX = Path(gr.prefix(), "share/gnuradio/examples/digital/packet/packet_tx.grc")


def stock_packets(folder, payloads, constellation):
    """GNU Radio's own transmitter as its loopback example sets it up: bursts, back to back."""
    assert execute("grcc", "-o", folder, PACKET_TX, DISPLAY="", HOME=str(folder)).returncode == 0
    access_code = digital.packet_utils.default_access_code
    transmitter = runpy.run_path(str(folder / "packet_tx.py"))["packet_tx"](
        hdr_enc=fec.repetition_encoder_make(8000, 3),
        hdr_format=digital.header_format_counter(access_code, 3, constellation.bits_per_symbol()),
        pld_const=constellation,
        pld_enc=fec.cc_encoder_make(8000, *CODE, fec.CC_TERMINATED, False),
        psf_taps=firdes.root_raised_cosine(32, 32, 1, 0.22, 320),
    )
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(transmitter, sink)
    for port in (1, 2):
        top.connect((transmitter, port), blocks.null_sink(gr.sizeof_gr_complex))
    source = pdu.pdu_remove(pmt.intern("nothing"))  # only a way in
    top.msg_connect(source, "pdus", transmitter, "in")
    top.start()
    for payload in [*payloads, payloads[0], payloads[0]]:  # two more push the others out
        message = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), payload.tolist()))
        source._post(pmt.intern("pdus"), message)
    deadline = time.monotonic() + TIMEOUT_S
    while len(starts := [tag.offset for tag in sink.tags()]) <= len(payloads):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    top.stop()
    top.wait()
    return np.array(sink.data()[: starts[len(payloads)]], np.complex64)


def stock_packets_delivered(folder, order):
    """Of 100, in PSK of that order, through the stock fading and channel models."""
    points, labels = (digital.psk_2 if order == 2 else digital.psk_4)()
    constellation = digital.constellation_calcdist(points, labels, order, 1).base()
    payloads = np.random.default_rng(0).integers(256, size=(100, 100), dtype=np.uint8)
    sent = np.pad(stock_packets(folder, payloads, constellation), 2000)
    air = [
        channels.selective_fading_model(
            8, 1.5e-4, False, 0, 1, [2, 3.4, 5.8], [0.76, 0.53, 0.38], 12
        ),
        channels.channel_model(0.14, 0.01, 1.0001, [1], 1),
    ]
    samples = np.convolve(through(air, [sent])[0].data(), pulse(2, 0.22), "same")

    bpsk = np.array(digital.psk_2()[0])
    preamble = np.repeat(bpsk[[int(bit) for bit in digital.packet_utils.default_access_code]], 3)
    header = {"header_constellation": bpsk, "header_length": 192}
    got = receive_single_carrier(samples, 2, constellation, preamble, **header)

    width, coded_bits, delivered = constellation.bits_per_symbol(), 2 * (8 * 104 + 6), set()
    sent_points = np.array(constellation.points())[constellation.pre_diff_code()]
    ones = (np.arange(order) >> np.arange(width)[::-1, None]) % 2 == 1
    places = got.frame_starts[:, None] + 384 + np.arange(coded_bits // width)
    places = places[places[:, -1] < len(got.symbols)]
    costs = (
        abs(got.symbols[places][..., None] - sent_points) ** 2 / got.variances[places][..., None]
    )
    ratios = np.stack([costs[..., ~bit].min(-1) - costs[..., bit].min(-1) for bit in ones], -1)
    decoder = fec.decoder(fec.cc_decoder.make(8 * 104, *CODE, -1, fec.CC_TERMINATED), 1, 1)
    soft = np.uint8(np.clip(128 + 6 * np.tile(ratios.ravel(), 2), 0, 255))
    bits = through(decoder, [soft], [np.uint8])[0].data()[: 832 * len(places)]
    for packet in np.packbits(bits).reshape(-1, 104):
        if zlib.crc32(packet[:100]) == int.from_bytes(packet[100:], "little"):
            delivered.add(packet[:100].tobytes())
    return len(delivered & {payload.tobytes() for payload in payloads})


def register_states(cells, taps, count):
    for _ in range(count):
        yield cells
        cells = [cells[taps[0]] ^ cells[taps[1]], *cells[:-1]]


def stanag_receptions():
    """For each block, what it gives and its probes over the sent ones. The recording has 8-PSK at
    2400 baud, about 5 Hz off 1800 Hz. The probes are known, and neither block is told them."""
    rate, audio = wavfile.read(SIGNALS / "stanag_4285.wav")
    mixed = (audio - 128.0) * np.exp(-2j * np.pi * 1800 / rate * np.arange(len(audio)))
    samples = np.convolve(mixed, pulse(rate / 2400, 0.2), "same")
    preamble = [1 - 2 * cells[-1] for cells in register_states([1, 1, 0, 1, 0], (2, 4), 80)]
    scrambler = np.array(list(register_states([1] * 9, (4, 8), 3 * 176)))[::3, -3:] @ [4, 2, 1]
    probes = np.flatnonzero(np.arange(176) % 48 >= 32)

    found = receive_single_carrier(samples, rate / 2400, PSK8, preamble)
    twice = signal.resample_poly(samples, 4800, rate)
    tagged = equalize_single_carrier(twice, 16, 2, PSK8, preamble, 2 * found.frame_starts)
    return [
        (got, got.symbols[got.frame_starts[:-1, None] + 80 + probes] / PSK8[scrambler[probes]])
        for got in (found, tagged)
    ]


def shortwave_taps(name):
    """[step, tap] at 4800 baud, from the pilots of a DRM broadcast: 37.5 steps a second."""
    pilots = np.load(SIGNALS / f"drm_{name}.npy")
    steps, carriers = np.arange(len(pilots)), np.flatnonzero(np.isfinite(pilots).any(0))
    seen = [np.isfinite(column) for column in pilots.T]
    gains = np.array([np.interp(steps, steps[seen[k]], pilots[seen[k], k]) for k in carriers])
    # Beyond 3 Hz there is mostly the recording's noise.
    gains = signal.sosfiltfilt(signal.butter(4, 3, fs=37.5, output="sos"), gains)
    spacing = 2 * 48000 / (1024 if pilots.shape[1] > 100 else 704) / 4800
    band = np.linspace(-0.625, 0.625, 81)
    gains = interpolate.CubicSpline((carriers - (pilots.shape[1] - 1) / 2) * spacing, gains)(band)
    shape = 1 + np.cos(np.pi * np.clip(4 * abs(band) - 1.5, 0, 1))  # a raised cosine of 0.25
    taps = (gains.T * shape) @ np.exp(2j * np.pi * np.outer(band, np.arange(-3, 15)))
    return taps / np.sqrt(np.mean(np.sum(abs(taps) ** 2, 1)))


def shortwave_ber(name):
    """Of kalman_equalizer, with QPSK at 15 dB and 64 training symbols in every 1064."""
    taps, rng = shortwave_taps(name), np.random.default_rng(0)
    sent = rng.choice(QPSK, (int((len(taps) - 1) * 128) // 1064, 1064))
    sent[:, :64] = sent[0, :64]
    times = np.arange(sent.size) / 128
    gains = interpolate.CubicSpline(np.arange(len(taps)), taps)(times)
    samples = sum(gain * np.roll(sent, delay).ravel() for delay, gain in enumerate(gains.T))
    samples += gaussian(0, len(samples)) * 10 ** (-15 / 20)
    got = equalize_single_carrier(
        samples, 18, 1, QPSK, sent[0, :64], 3 + 1064 * np.arange(len(sent))
    )
    heard = np.roll(got.symbols, -3).reshape(sent.shape)[:-1, 64:].astype(complex)
    return np.mean(heard.view(float) * sent[:-1, 64:].copy().view(float) < 0)
