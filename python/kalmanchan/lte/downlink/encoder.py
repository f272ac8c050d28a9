"""From one subframe's schedule to the symbols of its control and shared channels."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import control, control_region
from .carrier import Carrier
from .control import Part
from .control_region import Span
from .dci import SI_RNTI, grant_of
from .shared_channel import pdsch_part
from .transport_block import block_format
from .user import USUAL_CATEGORY, format_for


class Assignment(NamedTuple):
    rnti: int
    form: str
    payload: int  # of the DCI
    span: Span
    bits: np.ndarray
    rv: int = 0  # for format 1C, which has no field for it


def control_layout(carrier: Carrier, subframe: int, cfi: int) -> tuple[int, np.ndarray]:
    """The control region's symbols, and the PDCCH's places."""
    symbols = control_region.control_symbols(carrier, subframe, cfi)
    (factor,) = carrier.phich_factors(subframe)
    assert symbols
    return symbols, control_region.pdcch_places(carrier, symbols, factor, carrier.has_pss(subframe))


def subframe_parts(
    carrier: Carrier,
    subframe: int,
    cfi: int,
    assignments: Sequence[Assignment],
    category: int = USUAL_CATEGORY,
) -> list[Part]:
    """The PHICH, and all that is not assigned, stay silent."""
    cell, (symbols, places) = carrier.cell, control_layout(carrier, subframe, cfi)
    parts = [control.pcfich_part(cell, subframe, cfi)]
    for rnti, form, payload, span, bits, rv in assignments:
        grant = grant_of(form, payload, cell, rnti, carrier.is_special(subframe))
        assert grant and grant.size in (None, len(bits))
        if grant.rv is None:
            grant = dataclasses.replace(grant, rv=rv)
        code = (
            block_format(len(bits)) if rnti == SI_RNTI else format_for(len(bits), carrier, category)
        )
        parts.append(control.pdcch_part(cell, subframe, places, span, rnti, form, payload))
        parts.append(pdsch_part(carrier, subframe, symbols, rnti, grant, code, bits))
    return parts
