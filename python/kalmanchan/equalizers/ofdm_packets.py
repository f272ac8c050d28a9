"""A packet link with the arguments of GNU Radio's OFDM transmitter and receiver."""

from typing import Any

from gnuradio.digital import ofdm_txrx as stock

from .. import _native, checks
from ..blocks.reports import NativeReporter
from .ofdm_settings import MAX_ANTENNAS, RxOptions, packets_of


class ofdm_tx_kalman(_native.ofdm_tx_kalman):
    """The transmitter for `ofdm_rx_kalman`. It has the arguments and defaults of `digital.ofdm_tx`,
    and with them sends the same samples.

    Input: bytes, with a length tag on the first of each packet. A stream that ends within a packet
    ends with a shorter one. Output: samples, with such a tag.

    bps_payload: also 4 for 16-QAM and 6 for 64-QAM.
    code_rate: "uncoded", for packets of up to 4091 bytes; or "1/2", "2/3" or "3/4", for gr-fec's
        convolutional code with interleaving, a coded header, and up to 65535 bytes.
    gap_len: the zeros after each packet.
    """

    def __init__(
        self,
        fft_len: int = 64,
        cp_len: int = 16,
        packet_length_tag_key: str = "packet_length",
        occupied_carriers: Any = stock._def_occupied_carriers,
        pilot_carriers: Any = stock._def_pilot_carriers,
        pilot_symbols: Any = stock._def_pilot_symbols,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: Any = None,
        sync_word2: Any = None,
        rolloff: int = 0,
        debug_log: bool = False,
        scramble_bits: bool = False,
        *,
        code_rate: str = "uncoded",
        gap_len: int = 0,
    ) -> None:
        packets = packets_of(
            (fft_len, cp_len),
            (occupied_carriers, pilot_carriers, pilot_symbols),
            (sync_word1, sync_word2),
            (bps_header, bps_payload, scramble_bits, code_rate),
            packet_length_tag_key,
        )
        super().__init__(
            packets,
            checks.integer("rolloff", rolloff, 0, packets.cp_len),
            checks.integer("gap_len", gap_len, 0, 1 << 24),
            bool(debug_log),
        )


class ofdm_rx_kalman(NativeReporter, _native.ofdm_rx_kalman):
    """Takes the place of `digital.ofdm_rx`, with its arguments and defaults, for signals from
    `digital.ofdm_tx` or `ofdm_tx_kalman`.

    Inputs: each antenna's samples. Output 0: the bytes of the packets that pass their CRC, tagged
    with their length and number, snr_db, offset (in carriers) and doppler (cycles per symbol).

    bps_payload, code_rate: as for `ofdm_tx_kalman`.
    soft_bits: adds an output with the log odds of a 1 for each bit of the payload and its CRC,
        lowest bit first; with a code, for each coded bit.
    channel: adds an output with the channel at each payload symbol, [antenna][bin].
    debug_log: writes the symbols before and after equalizing to the working folder, under the names
        that the stock receiver uses.

    The added outputs have every packet whose header is good, with the tag crc_ok as well. The port
    "status" speaks after each packet that is found: its findings; under `dropped`, "bad_header",
    "bad_crc", "cut_short" or ""; and the counts detected, delivered, bad_headers, bad_crcs and
    cut_short.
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
        *,
        code_rate: str = "uncoded",
        rx_antennas: int = 1,
        soft_bits: bool = False,
        channel: bool = False,
    ) -> None:
        super().__init__(
            packets_of(
                (fft_len, cp_len),
                (occupied_carriers, pilot_carriers, pilot_symbols),
                (sync_word1, sync_word2),
                (bps_header, bps_payload, scramble_bits, code_rate),
                packet_length_tag_key,
            ),
            RxOptions(
                checks.tag_key("frame_length_tag_key", frame_length_tag_key),
                checks.tag_key("packet_num_tag_key", packet_num_tag_key),
                checks.integer("rx_antennas", rx_antennas, 1, MAX_ANTENNAS),
                checks.flag("soft_bits", soft_bits),
                checks.flag("channel", channel),
                bool(debug_log),
            ),
        )
