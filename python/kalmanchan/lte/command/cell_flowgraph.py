"""The flowgraph that receives one cell for `rx lte` and `scan lte`."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from ...blocks.error_rate import error_rate_sink
from ...blocks.feed import Feed
from ...catalog.records import Request, Result
from ..downlink.dci import SI_RNTI
from ..downlink.decoder import downlink_decoder
from ..downlink.grants import Block
from ..downlink.schedule import USUAL_RNTI
from ..grid_receiver import GridReceiver
from ..meter import CellMeter
from ..numerology import FRAME, SYMBOLS
from ..payload import payload_demapper
from ..stream import symbol_item
from . import summary
from .followed import Subframes
from .pcap import PcapFile

_BUFFERED_SYMBOLS = 4 * (FRAME + 1) * SYMBOLS  # four of the estimators' batches
_TRIAL_SUBFRAMES = 80  # a period of SIB1


class Recorder(Protocol):
    """Keeps something of a cell besides its counts."""

    def connect(self, top: Any, receiver: GridReceiver, first: Subframes) -> None: ...
    def add(self, subframes: Subframes) -> None: ...


def named_user(options: Any) -> int | None:
    return options["rnti"] or (USUAL_RNTI if options["coding"] == "turbo" else None)


class CellFlowgraph:
    """To save a file that `tx` may have coded, it first tries whether this is the test network."""

    def __init__(
        self,
        request: Request,
        meter: CellMeter,
        on_sib1: Callable[[Result], None],
        pcap: PcapFile | None,
        recorders: Sequence[Recorder],
    ) -> None:
        self._request, self._meter, self._on_sib1 = request, meter, on_sib1
        self._pcap, self._recorders = pcap, recorders
        self._rnti = named_user(request.options)
        self._needs_trial = bool(request.payload and not (self._rnti or request.options["coding"]))
        self._waiting: list[Subframes] = []
        self._receiver: GridReceiver | None = None
        self._lists: Result = {}
        self._ending = contextlib.ExitStack()

    def put(self, subframes: Subframes) -> None:
        self._waiting.append(subframes)
        symbols = sum(one.batch.grids.shape[1] for one in self._waiting)
        if not self._needs_trial or symbols >= _TRIAL_SUBFRAMES * subframes.cell.symbols:
            self._pass_on()

    def status(self) -> Result:
        return self._receiver.status if self._receiver else {}

    def finish(self) -> Result:
        with self._ending:
            self._pass_on()
        if not self._receiver:
            return {}
        counted = self._errors.result()
        payload = {key: counted[key] for key in ("bits", "bit_errors") if counted["bits"]}
        return (
            self.status()
            | self._lists
            | payload
            | ({"rnti": f"{self._rnti:#06x}"} if self._rnti else {})
        )

    def _pass_on(self) -> None:
        waiting, self._waiting = self._waiting, []
        if self._needs_trial and waiting:
            self._rnti, self._needs_trial = (
                USUAL_RNTI if self._is_test_network(waiting) else None,
                False,
            )
        for subframes in waiting:
            if not self._receiver:
                self._start(subframes)
            for recorder in self._recorders:
                recorder.add(subframes)
            self._feed.send(subframes.batch.grids, subframes.tags)

    def _fed_receiver(
        self, first: Subframes, downlink: downlink_decoder, meter: CellMeter
    ) -> tuple[Feed, GridReceiver]:
        cell, antennas = first.cell, len(first.batch.grids)
        feed = Feed(symbol_item(cell.n_prb), antennas, _BUFFERED_SYMBOLS)
        receiver = GridReceiver(
            cell.n_prb, cell.ports, antennas, self._request.method, downlink, meter
        )
        for antenna in range(antennas):
            feed.top.connect((feed, antenna), (receiver, antenna))
        return feed, receiver

    def _is_test_network(self, waiting: list[Subframes]) -> bool:
        unheeded = CellMeter(self._request.samp_rate)
        feed, trial = self._fed_receiver(
            waiting[0], downlink_decoder(waiting[0].cell.n_prb), unheeded
        )
        with feed.running():
            for subframes in waiting:
                feed.send(subframes.batch.grids, subframes.tags)
        return summary.is_test_network(trial.status)

    def _start(self, first: Subframes) -> None:
        request, cell, options = self._request, first.cell, self._request.options
        downlink = downlink_decoder(cell.n_prb, self._rnti, ue_category=options["ue_category"])
        downlink._on_sib1 = self._on_sib1
        if request.for_json and options["rnti"]:
            downlink.listeners.append(_lister(self._lists.setdefault("transport_blocks", [])))
        if self._pcap:
            part = self._pcap.part(cell, first.batch.start / request.samp_rate)
            downlink.listeners.append(self._ending.enter_context(part))

        self._feed, receiver = self._fed_receiver(first, downlink, self._meter)
        top, self._errors = self._feed.top, error_rate_sink()
        bits: Any = receiver, 2
        if self._rnti is None:
            top.connect(receiver, bits := payload_demapper(cell.n_prb, options["modulation"]))
        top.connect(bits, self._errors)
        if request.payload:
            top.connect(bits, request.payload._another_input())
        for recorder in self._recorders:
            recorder.connect(top, receiver, first)
        self._ending.enter_context(self._feed.running())
        self._receiver = receiver


def _lister(listed: list[Result]) -> Callable[[Block], None]:
    def add(block: Block) -> None:
        if block.rnti != SI_RNTI:
            where = {"sfn": block.sfn, "subframe": block.subframe}
            listed.append(where | {"hex": block.data.hex(), "is_repeat": block.is_repeat})

    return add
