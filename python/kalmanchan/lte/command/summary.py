"""What `kalmanchan rx lte` prints about a cell."""

import math

from ...catalog.records import Result
from ..downlink import rrc
from ..downlink.own_sibs import TEST_NETWORK
from ..front_end import lowest_rate


def progress(cell: Result) -> str:
    if not cell["locked"]:
        return "searching"
    return "cell {cell_id}: {mibs_decoded} MIBs in {frames} frames".format(**cell)


def describe(cell: Result, rnti: int | None) -> str:
    kind = f"{cell['duplex'].upper()}, {cell['n_prb']} PRB, {_counted(cell['ports'], 'port')}"
    kind += ", extended prefix" * (cell.get("cyclic_prefix") == "extended")
    lines = [*_physical(cell), *_system_information(cell), *_user(cell, rnti)]
    if "ber" in cell:
        lines.append("PRBS payload: {bit_errors} errors in {bits} bits".format(**cell))
    return "\n  ".join([f"cell {cell['cell_id']}: {kind}", *lines])


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _physical(cell: Result) -> list[str]:
    lines = [
        "carrier offset {cfo_hz:+.0f} Hz, sample clock {clock_ppm:+.1f} ppm, relocks {relocks}",
        "MIBs in {frames} frames: {mibs_decoded} alone, {mibs_combined} more by combining",
    ]
    if "pbch_error_db" in cell:
        lines[-1] += "; PBCH error {pbch_error_db:.1f} dB"
    if "doppler_hz" in cell:
        spread = f"delay spread {1e6 * cell['delay_spread_s']:.2f} us"
        lines.append("SNR {snr_db:.1f} dB, Doppler {doppler_hz:.0f} Hz, " + spread)
    return [line.format(**cell) for line in lines]


def _counts(cell: Result, blocks: str, **others: str) -> str:
    """Those of the others that are not zero."""
    more = (f"{cell[key]} {text}" for key, text in others.items() if cell[key])
    return ", ".join([_counted(cell[blocks], "block"), *more])


def _system_information(cell: Result) -> list[str]:
    if cell["too_narrow"]:
        needed = f"{math.ceil(lowest_rate(cell['n_prb']) / 1e5) / 10} MS/s"
        return [f"the capture is too narrow for a SIB: this cell's whole band needs {needed}"]
    if not (cell["si_blocks"] or cell["si_failed"] or cell["impossible_dcis"]):
        return [] if "ber" in cell else ["no system information was heard"]
    counts = _counts(
        cell,
        "si_blocks",
        si_combined="of them by combining",
        si_damaged="damaged or unknown",
        si_failed="more failed",
        impossible_dcis="impossible DCIs",
    )
    names = ", ".join(name.upper() for name in sorted(cell["sibs"], key=lambda n: (len(n), n)))
    lines = [f"system information: {'; '.join(filter(None, [names, counts]))}"]
    if sib1 := cell["sib1"]:
        where = "tracking area {tac}, cell identity {cell_identity}, band {band}".format(**sib1)
        lines.insert(0, f"operator {' and '.join(sib1['plmn'])}, {where}")
    elif cell["si_blocks"]:
        try:
            rrc.message_type()
        except ValueError as missing:
            lines.append(str(missing))
    return lines


def is_test_network(cell: Result) -> bool:
    return bool(cell["sib1"]) and cell["sib1"]["plmn"] == [TEST_NETWORK]


def _user(cell: Result, rnti: int | None) -> list[str]:
    if rnti is None:
        return ["if tx sent this, --coding turbo decodes its payload"] * is_test_network(cell)
    counts = _counts(
        cell,
        "user_blocks",
        repeated_blocks="sent again",
        failed_transmissions="transmissions failed",
    )
    lines = [f"RNTI {rnti:#06x}: {counts}"]
    if spatial := cell["spatial_grants"]:
        grants = _counted(spatial, "grant")
        lines.append(f"{grants} of DCI format 2 or 2A: spatial multiplexing is not decoded")
    return lines
