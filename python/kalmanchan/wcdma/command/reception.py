"""What `kalmanchan rx wcdma` says of a cell, beyond what it says of any link."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from gnuradio import gr

from ...blocks.flowgraph import discard, run
from ...catalog.records import Reception, Request, Result
from ..numerology import OFFSET_STEP, SLOT
from ..receiver import ANY_CELL, receiver, synchronizer
from .code_domain import Snapshot, code_domain
from .plot import plot_cell
from .pn9 import Pn9Counter

_DPCHS_SHOWN = 6
_CHECKED_FRAMES = 2  # the fewest that show a DPCH's offset
_GENERATORS_CODE = 0  # the scrambling code of a test model, unless another is set


class CellReceiver(receiver):
    def __init__(self, samp_rate: float, method: str, options: Mapping[str, Any]) -> None:
        wanted = options["scrambling_code"]
        super().__init__(
            samp_rate,
            ANY_CELL if wanted is None else wanted,
            options["dpch_code"],
            options["slot_format"],
            method,
            channel_len=options["channel_len"],
            equalizer=options["equalizer"],
            max_cfo_hz=options["max_cfo"],
            dpch_offset=options["dpch_offset"],
        )
        self._snapshot, self._pn9 = Snapshot(wanted or 0), Pn9Counter(options["slot_format"])
        self.connect(self._synchronizer, self._snapshot)
        self.connect(self._aligned, self._pn9)

    def result(self) -> Result:
        return super().result() | ({"pn9": pn9} if (pn9 := self._pn9.result()) else {})

    def review(self, request: Request, reception: Reception) -> Reception:
        if not reception.found:
            searched = request.options["scrambling_code"] is None
            hint = " (a cell without an SCH needs --scrambling-code)" * searched
            return dataclasses.replace(reception, text=reception.text + hint)
        options, result, lines = request.options, dict(reception.result), [reception.text]
        lines.append(f"  BCH: {_broadcast(result['bch'])}")
        if pn9 := result.get("pn9"):
            errors = f"{pn9['bit_errors'] or 'no'} errors in {pn9['bits']} bits"
            lines.append(f"  PN9 payload: {errors}")
        result["dpch_found"] = decoded = reception.decoded or bool(pn9)
        if not self._snapshot.frames:
            return dataclasses.replace(reception, result=result, text="\n".join(lines))

        cell = functools.cache(lambda: code_domain(self._snapshot))
        if not decoded:
            offsets = cell().dpch_offsets()
            result["dpchs"] = [{"code": code, "offset": offset} for code, offset in offsets.items()]
            result["dpch_found"] = offsets.get(options["dpch_code"]) == options["dpch_offset"]
        elif (offset := self._offset_slots_away(options)) is not None:
            result["dpchs"] = [{"code": options["dpch_code"], "offset": offset}]
            wrong = "the DPCH's frames start in another slot, so its SNR is wrong"
            lines.append(f"  {wrong}: use --dpch-offset {offset}")
        if not result["dpch_found"]:
            # There are no bits to make sense of, and the cell itself is in no doubt.
            lines.append(f"  {_absence(options['dpch_code'], options['dpch_offset'], offsets)}")
            decoded = True
        return dataclasses.replace(
            reception,
            result=result,
            text="\n".join(lines),
            decoded=decoded,
            plot=lambda path: plot_cell(cell(), options["dpch_code"], path),
        )

    def _offset_slots_away(self, options: Mapping[str, Any]) -> int | None:
        """The true offset, if it is whole slots from the given one. The data then lie in the right
        places and may decode, but the pilot fields are those of other slots."""
        given, kept = options["dpch_offset"], len(self._snapshot.frames)
        if kept < _CHECKED_FRAMES:
            return None
        for frames in (_CHECKED_FRAMES, kept):  # a quick look, and then a sure one
            offsets = code_domain(self._snapshot, frames).dpch_offsets()
            offset = offsets.get(options["dpch_code"], given)
            if offset == given or (offset - given) * OFFSET_STEP % SLOT:
                return None
        return offset


def _broadcast(bch: Result) -> str:
    counts = f"{bch['crc_passed']} of {bch['blocks']} blocks passed"
    operators = [f"operator {' and '.join(bch['plmn'])}"] if bch["plmn"] else []
    frames = [] if bch["sfn"] is None else [f"the last at frame {bch['sfn']}"]
    return ", ".join([*operators, counts, *frames])


def _absence(code: int, offset: int, offsets: Mapping[int, int]) -> str:
    absent = f"no DPCH on code {code} at offset {offset}"
    if code in offsets:
        return f"{absent}: use --dpch-offset {offsets[code]}"
    if not offsets:
        return f"{absent}, nor any other in slot format 10 or 11"
    shown = [f"{other} at {offsets[other]}" for other in list(offsets)[:_DPCHS_SHOWN]]
    more = f" and {len(offsets) - len(shown)} more" * (len(offsets) > len(shown))
    return f"{absent}; --dpch-code and --dpch-offset can take {', '.join(shown)}{more}"


def _locks(request: Request, scrambling_code: int) -> bool:
    follower = synchronizer(
        request.samp_rate, scrambling_code, max_cfo_hz=request.options["max_cfo"]
    )
    top = gr.top_block()
    top.connect(request.source.block(), follower)
    discard(top, follower)
    run(top)
    return "cfo_hz" in follower.result()


def find_elsewhere(request: Request) -> str | None:
    """The search starts from the SCH, which a signal generator may leave out."""
    searches = request.options["scrambling_code"] is None
    if searches and _locks(request, _GENERATORS_CODE) and not _locks(request, ANY_CELL):
        return f"there is a pilot, but no SCH: use --scrambling-code {_GENERATORS_CODE}"
    return None
