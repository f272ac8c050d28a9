"""What goes to stdout and what to stderr."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

from ..sim.plain import FORMAT_VERSION, plain


def complain(message: str) -> None:
    """One line, whatever is in the file names that it quotes."""
    printable = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(f"kalmanchan: {printable}", file=sys.stderr)


@contextlib.contextmanager
def results_only_on_stdout() -> Iterator[None]:
    """GNU Radio logs to descriptor 1. This points that at stderr, and leaves `print` on stdout."""
    # The command reports a failed block itself, in one line.
    usual_level = gr.logging().default_level()
    gr.logging().set_default_level(gr.log_levels.critical)
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", errors="backslashreplace") as results:
        os.dup2(2, 1)
        try:
            with contextlib.redirect_stdout(results):
                yield
        finally:
            os.dup2(results.fileno(), 1)
            gr.logging().set_default_level(usual_level)


def json_text(result: dict[str, Any], indent: int | None = None) -> str:
    return json.dumps(plain({"format_version": FORMAT_VERSION, **result}), indent=indent)


def print_json(result: dict[str, Any]) -> None:
    print(json_text(result, indent=2))
