"""The receiver for samples from a file or a radio."""

from collections.abc import Sequence
from typing import Any

from .. import _native, checks
from ..blocks.flowgraph import pass_messages
from ..blocks.python_block import STATUS_PORT
from ..sync import Framing, SynchronizedReceiver, Synchronizer, rate_with_pulse
from . import codes
from .aligned_receiver import aligned_receiver
from .broadcast.blocks import bch_decoder, pccpch_demodulator
from .numerology import CHIP_RATE, MAX_TAPS, ROLLOFF, SLOT, USUAL_TAPS

ANY_CELL = -1
_MOST_PRECURSORS = 8


def cell_search(frame_format: Any) -> Any:
    tables = codes.primary_sync(), codes.secondary_syncs(), codes.secondary_sync_table()
    return _native.wcdma.cell_search(*tables, frame_format)


class synchronizer(Synchronizer):
    """Finds a cell and follows its P-CPICH. Input: samples at any level, with any start, DC offset,
    carrier offset and clock error. Output: one matched-filtered sample per chip, in whole frames.

    scrambling_code: the cell to receive, or -1 for the strongest, by the three-step search.
    channel_len: the channel is placed on this many chips of delay.
    max_cfo_hz: the largest carrier offset to search; by default 1.2 % of `samp_rate`.

    The port "status" and the tag "sync" give locked, relocks, cfo_hz, clock_ppm and, after a
    search, scrambling_code. The blocks that follow take the code from the tag.
    """

    def __init__(
        self,
        samp_rate: float,
        scrambling_code: int = ANY_CELL,
        *,
        channel_len: int = USUAL_TAPS,
        max_cfo_hz: float | None = None,
    ) -> None:
        wanted = checks.integer("scrambling_code", scrambling_code, -1, codes.PRIMARY_CODES - 1)
        channel_len = checks.integer("channel_len", channel_len, 1, MAX_TAPS)
        framing = Framing(
            CHIP_RATE,
            codes.common_pilot(max(wanted, 0)),
            channel_len,
            lead=min(channel_len // 4, _MOST_PRECURSORS),
            coherent=codes.SCH_CHIPS,
            step=3 * SLOT,
            rolloff=ROLLOFF,
            shared_halves=True,  # the P-CCPCH's code is the P-CPICH's with its second half negated
        )
        search = cell_search if wanted == ANY_CELL else None
        super().__init__(samp_rate, framing, max_cfo_hz, search)


class receiver(SynchronizedReceiver):
    """`synchronizer` and `aligned_receiver`, whose arguments it takes, with `pccpch_demodulator`
    and `bch_decoder` beside them.

    Input: samples. Output: the DPCH's payload, one bit per byte. Message ports: "status" for the
    lock, "channel" for what the estimator learns, and "bch" for the broadcast channel. `result()`
    has the latest of all three, that of the last under the key "bch".

    samp_rate: from 4.6848e6, or just the chip rate.
    channel_len: "kalman" takes at most 16 chips as given, and finds the rest of the channel.
    """

    def __init__(
        self,
        samp_rate: float,
        scrambling_code: int = ANY_CELL,
        dpch_code: int = codes.USUAL_DPCH_CODE,
        slot_format: int = 11,
        method: str = "kalman",
        *,
        channel_len: int = USUAL_TAPS,
        equalizer: str = "kalman",
        secondary_pilots: Sequence[int] = (),
        max_cfo_hz: float | None = None,
        dpch_offset: int = 0,
    ) -> None:
        if method == "kalman":
            # It finds the other paths. The timing is steadier on the strongest cluster alone.
            channel_len = min(checks.integer("channel_len", channel_len, 1, MAX_TAPS), USUAL_TAPS)
        sync = synchronizer(
            rate_with_pulse(samp_rate, CHIP_RATE),
            scrambling_code,
            channel_len=channel_len,
            max_cfo_hz=max_cfo_hz,
        )
        aligned = aligned_receiver(
            max(scrambling_code, 0),
            dpch_code,
            slot_format,
            method,
            channel_len=channel_len,
            equalizer=equalizer,
            secondary_pilots=secondary_pilots,
            dpch_offset=dpch_offset,
        )
        super().__init__("wcdma_receiver", sync, aligned, bare=samp_rate == CHIP_RATE)
        self._synchronizer, self._aligned, self._bch = sync, aligned, bch_decoder()
        self.connect(sync, pccpch_demodulator(max(scrambling_code, 0)), self._bch)
        pass_messages(self, self._bch, STATUS_PORT, "bch")

    @property
    def status(self) -> dict[str, Any]:
        """The latest of all that it reports."""
        return super().status | {"bch": self._bch.result()}
