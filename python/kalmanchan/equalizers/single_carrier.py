"""The two single-carrier blocks: one finds its own frames, and one is given tags."""

from typing import Any

from .. import _native, checks
from ..blocks.reports import NativeReporter
from .single_carrier_settings import Options, equalizer_arguments, receiver_arguments


class single_carrier_receiver(NativeReporter, _native.single_carrier_receiver):
    """Takes the place of the AGC, FLL, correlator, clock recovery, equalizer and Costas loop behind
    a matched filter, for bursts or a stream.

    Input: `sps` samples per symbol, from 1 up and not necessarily whole, at any level. Outputs: a
    soft symbol for each one sent, at the constellation's scale; optionally their error variances;
    and the channel's response, of `span` taps if `sps` is 1 and else twice as many. Symbol 0 of
    each preamble has the tag "frame_start", a dictionary of snr_db and offset.

    constellation: a `digital.constellation`, or its points.
    preamble: 11 or more symbols, at the constellation's scale. Without one it starts blind, and the
        output may be turned by any of the constellation's symmetries.
    header_constellation, header_length: of the symbols between the preamble and the payload.
    frame_length: from a preamble's start to its frame's end, if all frames are alike. No preamble
        is then sought in the data, which may spell a short one by chance.
    max_offset: the carrier offset that is searched.
    span: of the channel's response, with the pulse's tails.

    Lengths are in symbols, and frequencies in cycles per symbol. The port "status" gives tracking,
    snr_db, locked, frames, doppler, offset and phase_walk_deg.
    """

    def __init__(
        self,
        sps: float,
        constellation: Any,
        preamble: Any = (),
        *,
        header_constellation: Any = None,
        header_length: int = 0,
        frame_length: int = 0,
        max_offset: float = Options.max_offset,
        span: int = Options.span,
    ) -> None:
        options = Options(header_constellation, header_length, frame_length, max_offset, span)
        super().__init__(*receiver_arguments(sps, constellation, preamble, options))


class kalman_equalizer(NativeReporter, _native.kalman_equalizer):
    """Takes the place of `digital.linear_equalizer`, with a constellation where that has its
    adaptive algorithm. It tracks the channel and the carrier, and has no step size.

    Input: `sps` samples per symbol, in bursts or continuous, with the tag `training_start_tag` on
    each training sequence. Outputs: soft symbols at the constellation's scale; optionally their
    error variances; and `num_taps` values of the channel's response. Output item tag // sps is
    training symbol 0. One such tag passes for each training that is found, and all other tags do.

    num_taps: the channel must span fewer samples than this, and a tag may be so many late or
        early. At least 8 symbols' worth are tracked.
    training_sequence: 8 or more symbols. With none it starts blind, and the output may be turned by
        any of the constellation's symmetries.

    The port "status" gives tracking, snr_db, locked, trainings, phase_walk_deg, and doppler and
    offset in cycles per symbol.
    """

    def __init__(
        self,
        num_taps: int,
        sps: int,
        constellation: Any,
        training_sequence: Any,
        training_start_tag: str = "corr_est",
    ) -> None:
        super().__init__(
            *equalizer_arguments(num_taps, sps, constellation, training_sequence),
            checks.tag_key("training_start_tag", training_start_tag),
        )
