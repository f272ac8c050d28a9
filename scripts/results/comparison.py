"""Tables with a row for each receiver and a column for each case."""

from collections.abc import Mapping, Sequence
from typing import Any

from page import rate, table
from sweeping import Point, decibels, sweep

Settings = Mapping[str, Any]


def _label(receiver: str, own: Settings) -> str:
    flags = "".join(f" --{name.replace('_', '-')} {value}" for name, value in own.items())
    return f"**`kalman{flags}`**" if receiver == "kalman" else f"`{receiver}{flags}`"


class Comparison:
    """Measures every receiver in every case, whose settings go over the common ones.

    variants: further rows, each one of the receivers with settings of its own.
    """

    def __init__(
        self,
        link: str,
        receivers: Sequence[str],
        cases: Mapping[str, Settings],
        variants: Sequence[tuple[str, Settings]] = (),
        **common: Any,
    ) -> None:
        self._headings = list(cases)
        self._rows: dict[str, list[Point]] = {
            _label(receiver, own): []
            for receiver in receivers
            for own in ({}, *(own for name, own in variants if name == receiver))
        }
        for case in cases.values():
            settings = {"link": link, **common, **case}
            for found in sweep(receivers=receivers, **settings):
                self._rows[_label(found["receiver"], {})].append(found)
            for receiver, own in variants:
                (found,) = sweep(receivers=[receiver], **{**settings, **own})
                self._rows[_label(receiver, own)].append(found)

    def table(self, key: str, corner: str = "Receiver") -> str:
        """Of one result, without the receivers that do not have it."""
        shown = decibels if key.endswith("_db") else rate
        cells = {name: [shown(found[key]) for found in row] for name, row in self._rows.items()}
        rows = ([name, *row] for name, row in cells.items() if any(row))
        return table([corner, *self._headings], rows)
