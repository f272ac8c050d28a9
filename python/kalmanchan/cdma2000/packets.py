"""The blocks that turbo-code and decode packets."""

from collections.abc import Sequence

import numpy as np

from .. import checks
from ..blocks.batch import BatchBlock
from ..blocks.groups import GroupBlock
from .packet_format import PacketFormat

FAILED_TAG = "crc_failed"
_PACKETS = 32  # in a batch
# Three PN periods hold 32 packets, so a period starts 0, 1/3 or 2/3 of the way through one.
_PHASES = 3


class packet_encoder(GroupBlock):
    """Input: payload bits, 386 to a QPSK packet and 770 to a 16-QAM one. Output: the bits to send
    on 3 or 4 Walsh codes for 2.5 ms. The last packet of a stream is filled with zeros."""

    def __init__(self, modulation: str = "qpsk", tx_antennas: int = 1) -> None:
        self._format = packet = PacketFormat(modulation, tx_antennas)
        sizes = packet.payload_bits, packet.sent_bits
        super().__init__(
            "cdma2000_packet_encoder", [np.uint8], [np.uint8], *sizes, _PACKETS, pad=True
        )

    def convert(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        return [self._format.encode(inputs[0].reshape(-1, self._format.payload_bits)).ravel()]


class packet_decoder(BatchBlock):
    """Input: the soft bits of `demapper`. Output: the payloads. One whose CRC fails is given out
    too, with a tag "crc_failed" on its first bit. `packets` and `crc_failures` count them.

    iterations: the most that a packet gets; it needs none once its CRC holds.
    search: for a stream that starts, or resumes, at any PN period and not only with a packet.
    """

    def __init__(
        self,
        modulation: str = "qpsk",
        tx_antennas: int = 1,
        iterations: int = 8,
        search: bool = False,
    ) -> None:
        self._format = packet = PacketFormat(modulation, tx_antennas)
        self._iterations, self._search = checks.integer("iterations", iterations, 1, 64), search
        sizes = _PACKETS * packet.sent_bits, _PACKETS * packet.payload_bits
        super().__init__("cdma2000_packet_decoder", [np.float32], [np.uint8], *sizes)
        self.packets = self.crc_failures = 0

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        ratios, size = inputs[0], self._format.sent_bits
        if len(ratios) < size:
            return 0
        payloads, passed = self._decode(ratios, self._iterations)
        count, skipped = len(passed), 0
        if self._search and not passed[-2:].any():
            count, skipped = self._realign(ratios, passed) or (count, 0)

        bits = self._format.payload_bits
        self.pass_tags(count * size + skipped, lambda index: min(index // size, count) * bits)
        for failed in np.flatnonzero(~passed[:count]).tolist():
            self.tag(FAILED_TAG, True, ahead=failed * bits)
        self.emit(payloads[:count].ravel())
        self.packets += count
        self.crc_failures += count - int(passed[:count].sum())
        return count * size + skipped

    def _decode(self, ratios: np.ndarray, iterations: int) -> tuple[np.ndarray, np.ndarray]:
        size = self._format.sent_bits
        return self._format.decode(
            ratios[: len(ratios) // size * size].reshape(-1, size), iterations
        )

    def _realign(self, ratios: np.ndarray, passed: np.ndarray) -> tuple[int, int] | None:
        """The packets before those that hold in another phase, and the bits to skip after them."""
        size = self._format.sent_bits
        kept = int(np.flatnonzero(passed).max(initial=-1)) + 1
        for skipped in range(size // _PHASES, size, size // _PHASES):
            found = np.flatnonzero(self._decode(ratios[kept * size + skipped :], 1)[1])
            if len(found) >= 2:  # one could be chance
                return kept + int(found[0]), skipped
        return None
