"""kalmanchan doctor"""

from typing import Any

from .diagnosis import report


def add_parser(commands: Any) -> None:
    summary = "check the installation, and say how to mend it"
    parser = commands.add_parser("doctor", help=summary, description=summary)
    parser.set_defaults(run=lambda args: report())
