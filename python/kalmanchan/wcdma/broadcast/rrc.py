"""System information (TS 25.331 clause 10.2.48): the transmitter's own, and any frame number."""

from ... import asn1

SFN_PERIOD = 4096  # frames
MIB_PERIOD = 8
SFN_BITS = 11

_NO_SEGMENT, COMPLETE_LIST = 0, 7  # choices of payload
MIB, _SIB7 = 0, 7  # SIB-Type


def own_block(sfn: int) -> bytes:
    """For an even frame number. Its MIB names the test network, and must list some SIB: SIB7, which
    is the shortest."""
    if sfn % MIB_PERIOD:
        return asn1.packed([(sfn // 2, SFN_BITS), (_NO_SEGMENT, 4)])
    country, network = ([(int(n), 4) for n in code] for code in asn1.TEST_NETWORK.split("-"))
    mib = [(0, 1), (0, 3), (0, 2), *country, (0, 1), *network]  # value tag 1, a GSM-MAP network
    mib += [(0, 5), (6, 5), (0, 2), (1, 4), (0, 2)]  # SIB7 alone, in the MIB's own block
    sib7 = [(0, 3), (0, 1), (0, 6), (0, 4), (0, 3)]  # no options, FDD, a quiet uplink, one PRACH
    fields = [(sfn // 2, SFN_BITS), (COMPLETE_LIST, 4), (1, 4)]
    for kind, content in ((MIB, mib), (_SIB7, sib7)):
        fields += [(kind, 5), (sum(width for _, width in content) - 1, 8), *content]
    return asn1.packed(fields)


def frame_number(block: bytes) -> int:
    """Of the first of its two frames. The block opens with half of it, in 11 bits."""
    return 2 * (int.from_bytes(block[:2], "big") >> 5)
