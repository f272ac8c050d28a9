"""What `kalmanchan rx lte` prints about a cell."""

import math

from ...catalog.records import Result
from ..downlink import rrc
from ..downlink.own_sibs import TEST_NETWORK
from ..front_end import lowest_rate
from ..search.neighbours import FALSE_ALARMS

NEIGHBOURS_HEADING = (
    f"neighbours without a MIB (under 1 look in {1 / FALSE_ALARMS:.0f} lists a false one):"
)
_FIGURES = {
    "rsrp_db": "RSRP {:.1f} dBFS",
    "rsrq_db": "RSRQ {:.1f} dB",
    "snr_db": "SNR {:.1f} dB",
    "doppler_hz": "Doppler {:.0f} Hz",
}


def progress(cells: list[Result]) -> str:
    held = [cell for cell in cells if cell["locked"] and "frames" in cell]
    counts = (
        "cell {cell_id}: {mibs_decoded} MIBs in {frames} frames".format(**cell) for cell in held
    )
    return "; ".join(counts) or "searching"


def describe(cells: list[Result], neighbours: list[Result], samp_rate: float) -> str:
    lines = [_describe_cell(cell, samp_rate) for cell in cells]
    lines += [NEIGHBOURS_HEADING] * bool(neighbours)
    return "\n".join(lines + [f"  cell {one['cell_id']}: {_figures(one)}" for one in neighbours])


def line_of(event: Result) -> str:
    """Of a result as it comes."""
    texts = {
        "found": lambda: f"found: {_kind(event)}, carrier offset {event['cfo_hz']:+.0f} Hz",
        "lost": lambda: "lost",
        "sib1": lambda: _operator(event),
        "reading": lambda: _figures(event),
        "neighbour": lambda: f"a neighbour without a MIB: {_figures(event)}",
    }
    time = f"{max(0, event['time_s']):.3f} s" if "time_s" in event else ""
    return f"{time:>10}  cell {event['cell_id']}: {texts[event['event']]()}"


def _describe_cell(cell: Result, samp_rate: float) -> str:
    lines = [*_physical(cell), *_system_information(cell, samp_rate), *_user(cell)]
    if "ber" in cell:
        lines.append("PRBS payload: {bit_errors} errors in {bits} bits".format(**cell))
    return "\n  ".join([f"cell {cell['cell_id']}: {_kind(cell)}", *lines])


def _kind(cell: Result) -> str:
    kind = f"{cell['duplex'].upper()}, {cell['n_prb']} PRB, {_counted(cell['ports'], 'port')}"
    return kind + ", extended prefix" * (cell["cyclic_prefix"] == "extended")


def _figures(fields: Result) -> str:
    parts = [text.format(fields[key]) for key, text in _FIGURES.items() if key in fields]
    if "delay_spread_s" in fields:
        parts.append(f"delay spread {1e6 * fields['delay_spread_s']:.2f} us")
    return ", ".join(parts)


def _operator(sib1: Result) -> str:
    where = "tracking area {tac}, cell identity {cell_identity}, band {band}".format(**sib1)
    return f"operator {' and '.join(sib1['plmn'])}, {where}"


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _physical(cell: Result) -> list[str]:
    lines = [
        "carrier offset {cfo_hz:+.0f} Hz, sample clock {clock_ppm:+.1f} ppm, relocks {relocks}",
        "MIBs in {frames} frames: {mibs_decoded} alone, {mibs_combined} more by combining",
    ]
    if "pbch_error_db" in cell:
        lines[-1] += "; PBCH error {pbch_error_db:.1f} dB"
    phich = f"PHICH {'extended' if cell['phich_extended'] else 'normal'}, {cell['phich_resource']}"
    start = f"sample {cell['frame_start_sample']} ({max(0, cell['frame_start_s']):.7f} s)"
    lines.append(f"frame {cell['frame_number']} starts at {start}; {phich}")
    return [*(line.format(**cell) for line in lines), *filter(None, [_figures(cell)])]


def _counts(cell: Result, blocks: str, **others: str) -> str:
    """Those of the others that are not zero."""
    more = (f"{cell[key]} {text}" for key, text in others.items() if cell[key])
    return ", ".join([_counted(cell[blocks], "block"), *more])


def _system_information(cell: Result, samp_rate: float) -> list[str]:
    if cell["too_narrow"] and lowest_rate(cell["n_prb"]) <= samp_rate:
        return ["part of this cell's band lies outside the capture, so it gives no SIB"]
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
        lines.insert(0, _operator(sib1))
    elif cell["si_blocks"]:
        try:
            rrc.message_type()
        except ValueError as missing:
            lines.append(str(missing))
    return lines


def is_test_network(cell: Result) -> bool:
    return bool(cell["sib1"]) and cell["sib1"]["plmn"] == [TEST_NETWORK]


def _user(cell: Result) -> list[str]:
    if "rnti" not in cell:
        return ["if tx sent this, --coding turbo decodes its payload"] * is_test_network(cell)
    counts = _counts(
        cell,
        "user_blocks",
        repeated_blocks="sent again",
        failed_transmissions="transmissions failed",
    )
    lines = [f"RNTI {cell['rnti']}: {counts}"]
    if spatial := cell["spatial_grants"]:
        grants = _counted(spatial, "grant")
        lines.append(f"{grants} of DCI format 2 or 2A: spatial multiplexing is not decoded")
    return lines
