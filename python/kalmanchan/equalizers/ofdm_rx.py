"""The stock OFDM receiver's chain, with Kalman equalizers in it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, fft, gr
from gnuradio.digital import ofdm_txrx as stock

from .. import checks
from ..blocks.arrays import ChunkSink
from ..blocks.flowgraph import signature
from ..blocks.reports import ReportingHierBlock
from .ofdm import ofdm_equalizer_kalman
from .packet_detector import PacketDetector
from .settings import complex_values

_CONSTELLATIONS = {
    1: digital.constellation_bpsk,
    2: digital.constellation_qpsk,
    3: digital.constellation_8psk,
}
# The scrambler of `digital.ofdm_tx`.
_SCRAMBLER_MASK, _SCRAMBLER_SEED, _SCRAMBLER_LENGTH = 0x8A, 0x7F, 7


class _restart_guard(ChunkSink):
    """A flowgraph that stops loses the header on its way to the parser, and when it starts again
    the demultiplexer would wait for that for ever. This tells it that the header was bad."""

    def __init__(self, demultiplexer: Any) -> None:
        super().__init__("restart_guard", np.uint8)
        self._demultiplexer, self._has_run = demultiplexer, False

    def start(self) -> bool:
        if self._has_run and self.nitems_read(0) == 0:
            self._demultiplexer.to_basic_block()._post(pmt.intern("header_data"), pmt.PMT_F)
        self._has_run = True
        return super().start()

    def take(self, items: np.ndarray) -> None:
        """It is connected only so that it is started."""


class ofdm_rx_kalman(ReportingHierBlock):
    """Takes the place of `digital.ofdm_rx`, with its arguments and defaults, for signals from
    `digital.ofdm_tx`. Input: samples. Output: the bytes of the packets that pass their CRC.
    `status` is that of the payload's equalizer.

    With debug_log, the symbols before and after each equalizer are written to the working folder,
    under the names that the stock receiver uses.
    """

    def __init__(
        self,
        fft_len: int = 64,
        cp_len: int = 16,
        frame_length_tag_key: str = "frame_length",
        packet_length_tag_key: str = "packet_length",
        packet_num_tag_key: str = "packet_num",
        occupied_carriers: Any = stock._def_occupied_carriers,
        pilot_carriers: Any = stock._def_pilot_carriers,
        pilot_symbols: Any = stock._def_pilot_symbols,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: Any = None,
        sync_word2: Any = None,
        debug_log: bool = False,
        scramble_bits: bool = False,
    ) -> None:
        fft_len = checks.integer("fft_len", fft_len, 8, 1 << 14)
        cp_len = checks.integer("cp_len", cp_len, 1, fft_len)
        for_header = _CONSTELLATIONS[checks.one_of("bps_header", bps_header, _CONSTELLATIONS)]()
        for_payload = _CONSTELLATIONS[checks.one_of("bps_payload", bps_payload, _CONSTELLATIONS)]()
        layout = occupied_carriers, pilot_carriers, pilot_symbols
        header_equalizer = ofdm_equalizer_kalman(fft_len, for_header, *layout, 0)
        payload_equalizer = ofdm_equalizer_kalman(fft_len, for_payload, *layout, 1)
        if not len(occupied_carriers):
            raise ValueError("occupied_carriers must name at least one carrier")

        def sync_word(name: str, given: Any, make: Callable[..., Any]) -> Any:
            word = (
                make(fft_len, occupied_carriers, pilot_carriers or [()]) if given is None else given
            )
            return complex_values(name, word, fft_len, fft_len).tolist()

        first = sync_word("sync_word1", sync_word1, stock._make_sync_word1)
        single = sync_word2 is not None and not len(sync_word2)
        second = [] if single else sync_word("sync_word2", sync_word2, stock._make_sync_word2)

        super().__init__("ofdm_rx_kalman", signature(gr.sizeof_gr_complex), signature(1))
        self._report_for(payload_equalizer, None)
        frame_key, packet_key = frame_length_tag_key, packet_length_tag_key
        frames = self._cut_frames(fft_len, cp_len, 2 if single else 3, frame_key)

        header_format = digital.packet_header_ofdm(
            occupied_carriers,
            1,
            packet_key,
            frame_key,
            packet_num_tag_key,
            bps_header,
            bps_payload,
            scramble_header=scramble_bits,
        )
        header = [
            fft.fft_vcc(fft_len, True, (), True),
            digital.ofdm_chanest_vcvc(first, second, 1),
            digital.ofdm_frame_equalizer_vcvc(header_equalizer.base(), cp_len, frame_key, True, 1),
            digital.ofdm_serializer_vcc(fft_len, occupied_carriers, frame_key),
            digital.constellation_decoder_cb(for_header.base()),
            digital.packet_headerparser_b(header_format.formatter()),
        ]
        self.connect((frames, 0), *header)
        self.msg_connect(header[-1], "header_data", frames, "header_data")

        seed = _SCRAMBLER_SEED if scramble_bits else 0
        payload = [
            fft.fft_vcc(fft_len, True, (), True),
            digital.ofdm_frame_equalizer_vcvc(payload_equalizer.base(), cp_len, frame_key),
            digital.ofdm_serializer_vcc(fft_len, occupied_carriers, frame_key, packet_key, 1),
            digital.constellation_decoder_cb(for_payload.base()),
            blocks.repack_bits_bb(bps_payload, 8, packet_key, True),
            digital.additive_scrambler_bb(
                _SCRAMBLER_MASK, seed, _SCRAMBLER_LENGTH, 0, 8, packet_key
            ),
            digital.crc32_bb(True, packet_key),
        ]
        self.connect((frames, 1), *payload, self)
        # These work on whole packets, and would hang under a lower limit of the flowgraph's.
        for block in (frames, *header, *payload):
            block.set_max_noutput_items(1 << 24)

        logs = {"hdr-chanest": header[1], "hdr-eq": header[2], "hdr-serializer": header[3]}
        logs |= {
            "payload-fft": payload[0],
            "payload-eq": payload[1],
            "payload-serializer": payload[2],
        }
        for name, block in logs.items() if debug_log else ():
            size = block.output_signature().sizeof_stream_item(0)
            self.connect(block, blocks.file_sink(size, f"post-{name}.dat"))

    def _cut_frames(self, fft_len: int, cp_len: int, header_symbols: int, frame_key: str) -> Any:
        """Synchronizes; the block that it returns gives the headers' and the payloads' symbols."""
        detector = PacketDetector(fft_len, cp_len)
        frames = digital.header_payload_demux(header_symbols, fft_len, cp_len, frame_key, "", True)
        self.connect(self, detector, frames)
        self.connect((detector, 1), (frames, 1))
        self.connect((detector, 1), _restart_guard(frames))
        return frames
