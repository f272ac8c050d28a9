"""Finds why nothing was received: a wrong format, tuning or rate, or swapped I and Q.

Each guess is tried with the link's own receiver, on a short stretch of the samples.
"""

import argparse
import contextlib
import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from scipy import fft, ndimage

from .. import _native
from ..catalog.records import FileSupport, Reception, Request, Waveform
from ..io.formats import stated_format
from ..io.inputs import IqInput, Recording
from ..io.tap import Tap
from .reception import receive

_MAX_PROBE_SAMPLES = 1 << 23
_SPECTRUM_SAMPLES, _BINS = 1 << 17, 1024
_RATES_BY_WIDTH = 4
_WIDTH_TOLERANCE = 0.1
_WIDTH_DOUBT, _SYMBOL_DOUBT = 0.03, 0.003  # how far each kind of estimate may be off
# Round numbers, and what the clocks of common radios and sound cards give.
_COMMON_RATES = (
    *(
        n * 10.0**e
        for n in (1, 1.2, 1.25, 1.5, 2, 2.4, 2.5, 3, 3.2, 4, 5, 6, 8)
        for e in range(4, 8)
    ),
    *(base * 2**n for base in (1.92e6, 256e3, 48e3, 44.1e3) for n in range(6)),
    *(1.4e6, 1.8e6, 2.56e6, 2.8e6, 2.88e6, 19.2e6, 23.04e6),
)


def waveform_for(files: FileSupport, rx_options: Mapping[str, Any]) -> Waveform:
    """What `tx` would send, as far as the options of `rx` tell."""
    options = {option.name: option.default for option in files.tx_options}
    given = {key: value for key, value in rx_options.items() if value is not None}
    return files.transmit(options | {key: given[key] for key in options.keys() & given.keys()})


def remarks(args: argparse.Namespace, request: Request, reception: Reception) -> list[str]:
    """All that the user should hear of the input, and of why it gave nothing."""
    source, rate, said = request.source, request.samp_rate, []
    read_as = "" if args.device else f", read as {source.format}"
    where = f"{source.path}{read_as} at {rate:.10g} S/s"
    if not (reception.found and reception.decoded):
        if reception.found:
            fault = "locked, but the bits are neither the PRBS nor a file"
            usual = "the signal is too weak, or was not sent by tx with these options"
        else:
            fault = f"{reception.text} in {where}"
            usual = "check --freq and --gain" if args.device else "check --rate and --format"
        lasts_s, needs_s = source.counts()["samples"] / rate, args.link.files.settle_s
        if lasts_s < needs_s:
            usual = f"it lasts {lasts_s:.3g} s, and the receiver may need {needs_s:.3g} s; {usual}"
        if reception.advice:
            usual = "; ".join([reception.advice, *_assumptions(args, source)])
        cause = _find_cause(args.link.files, request, reception)
        said.append(f"{fault}; {cause or usual}")
    elif doubt := _format_doubt(source):
        said.append(f"{where}; {doubt}")
    if source.samp_rate not in (None, rate):
        said.append(f"--rate overrides the {source.samp_rate:.10g} S/s that the input states")
    return said + source.remarks()


def _assumptions(args: argparse.Namespace, source: IqInput) -> list[str]:
    """What neither the user nor the input has said."""
    is_said = {
        "--rate": args.rate or source.samp_rate,
        "--format": not source.raw or source.looks_like or stated_format(source.path, args.format),
    }
    flags = [flag for flag, said in is_said.items() if not said]
    return [f"no {' or '.join(flags)} was given, so the default was assumed"] * bool(flags)


def _format_doubt(source: IqInput) -> str | None:
    if source.looks_like == "text":
        return "it holds text, not binary samples"
    if source.looks_like not in (None, source.format):
        return f"the data look like {source.looks_like}: try --format {source.looks_like}"
    return None


def _find_cause(files: FileSupport, request: Request, outcome: Reception) -> str | None:
    """What to change, if that can be told."""
    source, rate = request.source, request.samp_rate
    if source.looks_like == "text":
        return _format_doubt(source)
    probe = _Probe(files, request, outcome)
    likely = source.reread(source.looks_like or source.format)
    doubts = [doubt] if (doubt := _format_doubt(source)) else []
    if doubts and probe.helps(likely, rate):
        return doubts[0]
    samples = likely.loudest(_SPECTRUM_SAMPLES).read(0, _SPECTRUM_SAMPLES)
    if len(samples) and all(
        (piece.view(np.uint64) == samples[:1].view(np.uint64)).all() for piece in likely.chunks()
    ):
        is_all = not source.live or likely.samples >= source.counts()["samples"]
        return (
            f"the {'' if is_all else f'first {likely.samples} '}samples are all the same"
            + ", so nothing was recorded" * is_all
        )
    if files.find_elsewhere and (cause := files.find_elsewhere(probe.trial(likely, rate))):
        return "; ".join([*doubts, cause])

    # The integer formats are told apart only by their statistics, which a strong signal upsets.
    if source.raw and source.looks_like not in ("cf32", "cf64"):
        for format in ("ci16", "ci8", "cu8"):
            if format not in (source.format, likely.format) and probe.helps(
                source.reread(format), rate
            ):
                return f"the samples are {format}: use --format {format}"
    if probe.helps(likely, rate, swapped=True):
        advice = "leave out" if source.swap_iq else "use"
        return "; ".join([*doubts, f"I and Q are swapped: {advice} --swap-iq"])
    if wrong_rate := _wrong_rate(probe, likely, samples):
        doubts.append(wrong_rate)
    return "; ".join(doubts) or None


@dataclasses.dataclass(frozen=True)
class _Probe:
    files: FileSupport
    request: Request
    outcome: Reception

    def helps(self, recording: Recording, rate: float, swapped: bool = False) -> bool:
        return self.grade(recording, rate, swapped) > self.outcome.found

    def trial(self, recording: Recording, rate: float, swapped: bool = False) -> Request:
        excerpt = recording.loudest(min(int(2 * self.files.settle_s * rate), _MAX_PROBE_SAMPLES))
        excerpt.swap_iq ^= swapped
        return Request(excerpt, rate, self.request.method, self.request.options, probing=True)

    def grade(self, recording: Recording, rate: float, swapped: bool = False) -> int:
        """0 for nothing, 1 for a lock, and 2 for bits that make sense."""
        try:
            reception = receive(self.files, self.trial(recording, rate, swapped))
        except ValueError:  # the rate is too low for the link, or the excerpt too short
            return 0
        return reception.found * (1 + reception.decoded)


def _wrong_rate(probe: _Probe, recording: Recording, samples: np.ndarray) -> str | None:
    given, waveform = probe.request.samp_rate, waveform_for(probe.files, probe.request.options)
    rates, estimate = [waveform.samp_rate, probe.request.source.samp_rate or given], None
    power, sign, doubt = _spectrum(samples), "its width suggests", _WIDTH_DOUBT
    if probe.files.guess_rate:
        estimate, sign, doubt = (
            probe.files.guess_rate(samples),
            "its symbols suggest",
            _SYMBOL_DOUBT,
        )
    elif (width := _width(power)) and (own_width := _width(_spectrum(_some_of(waveform)))):
        estimate = waveform.samp_rate * own_width / width
    if guess := estimate:
        multiples = (waveform.samp_rate * n / 4 for n in range(2, 33))
        common = sorted({*_COMMON_RATES, *multiples}, key=lambda rate: abs(rate - guess))
        near = [rate for rate in common if abs(rate / guess - 1) < _WIDTH_TOLERANCE]
        rates = near[:_RATES_BY_WIDTH] + rates
    if not _is_white(power):
        rates += probe.files.usual_rates
    # A short preamble gives a lock at a rate that is merely near, so only the bits prove one.
    locking = []
    for rate in dict.fromkeys(rate for rate in rates if rate != given):
        if (grade := probe.grade(recording, rate)) == 2:
            return f"the sample rate is {rate:.10g}: use --rate {rate:.10g}"
        locking += [rate] * grade
    if locking and not probe.outcome.found:
        return f"it locks at {locking[0]:.10g} S/s: try that --rate, or one near it"
    if not probe.outcome.found and estimate and abs(estimate / given - 1) > doubt:
        digits = math.ceil(1 - math.log10(doubt))
        return f"if the signal there is this link's, {sign} a --rate near {estimate:.{digits}g}"
    return None


def _some_of(waveform: Waveform) -> np.ndarray:
    head = blocks.head(gr.sizeof_gr_complex, _SPECTRUM_SAMPLES)
    with contextlib.closing(Tap([_native.prbs_source(), *waveform.blocks, head])) as tap:
        return np.concatenate(list(tap.chunks()))


def _spectrum(samples: np.ndarray) -> np.ndarray:
    """Power, from the lowest frequency up, without lines. Flat if the samples cannot tell."""
    if len(samples) < 16 * _BINS or not np.isfinite(samples.view(np.float32)).all():
        return np.ones(_BINS)
    rows = samples[: len(samples) // _BINS * _BINS].reshape(-1, _BINS).astype(np.complex128)
    spectra = fft.fft((rows - rows.mean()) * np.hanning(_BINS))
    return ndimage.median_filter(fft.fftshift(np.mean(np.abs(spectra) ** 2, axis=0)), 7)


def _is_white(power: np.ndarray) -> bool:
    bands = power.reshape(16, -1).mean(axis=1)
    return bool(bands.max() < 1.2 * bands.min())


def _width(power: np.ndarray) -> float | None:
    """The share of the band between a signal's edges, 6 dB down; None if nothing stands out."""
    floor, top = np.quantile(power, 0.02), power.max()
    if not top > 6 * floor:
        return None
    level = np.median(power[power > max(np.sqrt(floor * top), top / 30)])
    inside = np.flatnonzero(power - floor > (level - floor) / 4)
    return float(inside[-1] - inside[0] + 1) / _BINS
