"""What goes to stdout and what to stderr."""

import contextlib
import json
import math
import os
import sys
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

JSON_FORMAT_VERSION = 1


def complain(message: str) -> None:
    """One line, whatever is in the file names that it quotes."""
    printable = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(f"kalmanchan: {printable}", file=sys.stderr)


@contextlib.contextmanager
def results_only_on_stdout() -> Iterator[None]:
    """GNU Radio logs to descriptor 1. This points that at stderr, and leaves `print` on stdout."""
    # The command reports a failed block itself, in one line.
    gr.logging().set_default_level(gr.log_levels.critical)
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", errors="backslashreplace") as results:
        os.dup2(2, 1)
        try:
            with contextlib.redirect_stdout(results):
                yield
        finally:
            os.dup2(results.fileno(), 1)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(_without_nan({"format_version": JSON_FORMAT_VERSION, **result}), indent=2))


def _without_nan(value: Any) -> Any:
    """JSON has no NaN or infinity: what was not measured is null."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def check_plot_path(path: str) -> None:
    """Before the work, so that none is lost to a typing error."""
    if os.path.splitext(path)[1].lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"the plot's name must end in .png, .svg or .pdf, not {path}")
    folder = os.path.dirname(path) or "."
    if not os.path.isdir(folder) or not os.access(folder, os.W_OK) or os.path.isdir(path):
        raise ValueError(f"cannot write the plot to {path}")
