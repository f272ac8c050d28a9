"""All of the receiver that follows the synchronizer."""

from typing import Any

from gnuradio import gr

from ..blocks.flowgraph import discard, pass_messages, signature
from ..blocks.reports import ReportingHierBlock
from .aligned_receiver import AlignedReceiver
from .downlink.decoder import BLOCKS_PORT, SIBS_PORT, downlink_decoder
from .estimator import channel_estimator
from .meter import CellMeter
from .mib_tally import MIB_PORT
from .numerology import stream_width

MESSAGE_PORTS = (MIB_PORT, SIBS_PORT, BLOCKS_PORT)


def output_signature(n_prb: int) -> Any:
    width = stream_width(n_prb)
    return signature(width * gr.sizeof_gr_complex, width * gr.sizeof_float, gr.sizeof_char)


class GridReceiver(ReportingHierBlock):
    """Inputs: each antenna's OFDM symbols. Outputs and messages: those of `receiver`, with the
    first antenna's findings on "status". That antenna feeds `meter`."""

    def __init__(
        self,
        n_prb: int,
        ports: int,
        antennas: int,
        method: str,
        downlink: downlink_decoder,
        meter: CellMeter,
    ) -> None:
        estimators = [channel_estimator(n_prb, ports, method) for _ in range(antennas)]
        aligned = AlignedReceiver(n_prb, ports, estimators)
        symbol = stream_width(n_prb) * gr.sizeof_gr_complex
        super().__init__(
            "lte_grid_receiver", signature(*[symbol] * antennas), output_signature(n_prb)
        )
        self._mibs, self._meter = downlink._tally_mibs(), meter
        estimators[0]._listen(meter.add)

        for antenna in range(antennas):
            self.connect((self, antenna), (aligned, antenna))
        for port in range(2):
            self.connect((aligned, port), (downlink, port))
            self.connect((aligned, port), (self, port))
        self.connect(downlink, (self, 2))
        discard(self, downlink)
        self.connect_channel = aligned.connect_channel
        self._report_for(aligned)
        self._report_for(downlink, None)
        for name in MESSAGE_PORTS:
            pass_messages(self, downlink, name)

    @property
    def status(self) -> dict[str, Any]:
        mibs = self._mibs
        counts = {
            "frames": mibs.frames,
            "mibs_decoded": mibs.mibs_decoded,
            "mibs_combined": mibs.mibs_combined,
        }
        error = {} if mibs.error_db is None else {"pbch_error_db": mibs.error_db}
        return super().status | self._meter.levels | counts | error
