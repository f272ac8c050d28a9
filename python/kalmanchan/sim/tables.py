"""Plain-text tables."""

import math
from collections.abc import Sequence

from ..link import Result


def table(header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Columns are aligned right, except those in `left`."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column in left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (header, *rows)
    )


def points_table(points: Sequence[Result]) -> str:
    header = ("receiver", "SNR dB", "bits", "errors", "BER", "95 % interval", "BLER", "NMSE dB")
    return table(header, [_row(point) for point in points])


def _row(point: Result) -> list[str]:
    def shown(key: str, style: str) -> str:
        return format(point[key], style) if math.isfinite(point.get(key, math.nan)) else "-"

    errors = point["bit_errors"]
    return [
        point["receiver"],
        f"{point['snr_db']:g}",
        str(point["bits"]),
        str(errors),
        shown("ber", ".2e") if errors else f"< {point['ber_high']:.1e}",
        f"{point['ber_low']:.1e} to {point['ber_high']:.1e}" if errors else "-",
        shown("bler", ".2g"),
        shown("nmse_db", ".1f"),
    ]
