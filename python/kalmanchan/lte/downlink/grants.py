"""What the readers of system information and of a user's blocks share."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .allocation import ImpossibleDci
from .carrier import SHORTEST_DWPTS, Carrier, Subframe
from .control import Dci, find_dcis
from .dci import Grant, grant_of

SPATIAL_FORMATS = ("2A", "2")


@dataclass(frozen=True)
class Block:
    """A transport block, after one of its transmissions."""

    rnti: int
    sfn: int
    subframe: int
    index: int  # of that subframe in the stream
    mcs: int
    bits: np.ndarray
    passed: bool
    transmissions: int  # that were added up
    is_repeat: bool = False  # it had passed before

    @property
    def data(self) -> bytes:
        return np.packbits(self.bits).tobytes()


def grants_in(
    carrier: Carrier, heard: Subframe, rnti: int, forms: tuple[str, ...], counts: Counter[str]
) -> Iterator[tuple[Dci, Grant]]:
    """It counts those that it cannot use."""
    if carrier.downlink_symbols(heard.number) <= SHORTEST_DWPTS:
        return
    for dci in find_dcis(carrier, heard, rnti, forms):
        if dci.form in SPATIAL_FORMATS:
            counts["spatial_grants"] += dci.is_sure
            continue
        try:
            is_special = carrier.is_special(heard.number)
            if grant := grant_of(dci.form, dci.payload, carrier.cell, rnti, is_special):
                yield dci, grant
        except ImpossibleDci:
            counts["impossible_dcis"] += dci.is_sure
