"""The links' own flags."""

from collections.abc import Mapping
from typing import Any

from ...catalog.records import Option
from ..design import fmp_frame
from ..frames import CODINGS, SAMP_RATE, Frame, tmp_frame

_CODING = Option("coding", "none", "convolutional: the rate-1/2 code (133, 171)", CODINGS)
TMP_FRAME = (
    Option("frame_len", 80, "samples in a frame, the pilot block included"),
    Option("channel_len", 8, "the longest channel, in samples"),
    _CODING,
)
FMP_FRAME = (
    Option("fft_len", 64, "tones"),
    Option("cp_len", 6, "samples in the cyclic prefix"),
    Option("channel_len", 7, "the longest channel, in samples"),
    Option("pilots", 16, "pilot tones"),
    Option("cluster_size", 0, "neighbouring pilot tones; 0 lets the pilot designer choose"),
    _CODING,
)


def sim_options(past_frames: int) -> tuple[Option, ...]:
    return (
        Option("samp_rate", SAMP_RATE, "samples per second"),
        Option("past_frames", past_frames, "M: the frames that pw, pdw, lcp and lcpd look back"),
        Option("subframe_len", 0, "L: the smoother's step in samples; 0 for the thesis's"),
        Option("own_decisions", False, "feed the thesis's estimators their own hard decisions"),
    )


def frame_of(options: Mapping[str, Any]) -> Frame:
    if "fft_len" in options:
        return fmp_frame(**{option.name: options[option.name] for option in FMP_FRAME})
    return tmp_frame(**{option.name: options[option.name] for option in TMP_FRAME})
