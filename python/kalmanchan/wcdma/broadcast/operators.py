"""Reads a cell's operators from its master information block, in the unaligned PER of TS 25.331.

LTE's system information is left to pycrate, but its UMTS definitions take 1.5 s and 450 MB to
load. The tests hold this reader to them.
"""

from ... import asn1
from .rrc import COMPLETE_LIST, MIB, SFN_BITS

# SystemInformation-BCH: the other choices of payload that may hold a whole MIB.
_LISTS_AFTER_SEGMENT, _LIST_BEFORE_SEGMENT, _ONE_COMPLETE = (5, 6), 8, 9
_FIXED_BITS = 226
# PLMN-Type
_WITH_GSM_MAP, _WITH_ANSI_41, _ANSI_41_BITS = (0, 2), (1, 2), 47
# For each choice of SIBSb-TypeAndTag, the bits of its value tag: mostly a cell's, of two.
_TAG_BITS = {**dict.fromkeys((0, 19, 24, 25), 8), **dict.fromkeys((6, 8, 9, 17, 20, 30, 31), 0)}
_CELL_TAG_BITS = 2
_REPETITIONS = 11  # choices of sib-Pos; the first has a position of one bit, each other one more
_MOST_SHARING = 5


class _Bits:
    def __init__(self, value: int, count: int) -> None:
        self._value, self._left = value, count

    def take(self, count: int, limit: int | None = None) -> int:
        """Raises ValueError if the bits run out, or if their number is not under the limit."""
        self._left -= count
        number = self._value >> self._left & (1 << count) - 1 if self._left >= 0 else None
        if number is None or (limit is not None and number >= limit):
            raise ValueError("not a valid message")
        return number

    def string(self, count: int) -> "_Bits":
        return _Bits(self.take(count), count)

    def variable_string(self) -> "_Bits":
        return self.string(self.take(8) + 1)

    def digits(self, count: int) -> list[int]:
        return [self.take(4, 10) for _ in range(count)]


def operators_in(block: bytes) -> list[str] | None:
    """Those that its MIB names, as "MCC-MNC"; None if it has no whole MIB that can be parsed."""
    try:
        mib = _whole_mib(_Bits(int.from_bytes(block, "big"), 8 * len(block)))
        return _operators(mib) if mib else None
    except ValueError:
        return None


def _whole_mib(bits: _Bits) -> _Bits | None:
    bits.take(SFN_BITS)
    payload = bits.take(4)
    if payload == _ONE_COMPLETE:
        return bits.string(_FIXED_BITS) if bits.take(5) == MIB else None
    if payload in _LISTS_AFTER_SEGMENT:
        bits.take(5 + 4)  # its type and index
        bits.variable_string()
    elif payload not in (COMPLETE_LIST, _LIST_BEFORE_SEGMENT):
        return None
    for _ in range(bits.take(4) + 1):
        kind, content = bits.take(5), bits.variable_string()
        if kind == MIB:
            return content
    return None


def _operators(mib: _Bits) -> list[str]:
    is_extended, _value_tag, core = mib.take(1), mib.take(3), mib.take(2)
    if core not in _WITH_GSM_MAP:  # an ANSI-41 network has none
        return []
    first = _identity(mib, has_country=True)
    mib.take(_ANSI_41_BITS * (core in _WITH_ANSI_41))
    for _ in range(mib.take(5) + 1):
        _skip_reference(mib)
    # In v690NonCriticalExtensions: whether later ones follow, and whether the cell is shared.
    if not (is_extended and mib.take(2) & 1):
        return asn1.operators([first])
    with_first, others = mib.take(1), mib.take(3, _MOST_SHARING) + 1
    named = asn1.operators([first, *(_identity(mib, bool(mib.take(1))) for _ in range(others))])
    return named if with_first else named[1:]


def _identity(bits: _Bits, has_country: bool) -> dict[str, list[int]]:
    country = {"mcc": bits.digits(3)} if has_country else {}
    return country | {"mnc": bits.digits(2 + bits.take(1))}


def _skip_reference(bits: _Bits) -> None:
    """A SchedulingInformationSIBSb."""
    bits.take(_TAG_BITS.get(bits.take(5), _CELL_TAG_BITS))
    has_segment_count, has_offsets = bits.take(1), bits.take(1)
    bits.take(4 * has_segment_count)
    bits.take(bits.take(4, _REPETITIONS) + 1)
    if has_offsets:
        bits.take(4 * (bits.take(4) + 1))
