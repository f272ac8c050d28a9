"""The kalmanchan command. Exit status: 0 done, 1 no signal found, 2 bad arguments or input."""

import signal
import sys
from collections.abc import Sequence

from .. import __version__
from . import bench, demo, doctor, rx, sim, tx
from .arguments import Parser
from .output import complain, results_only_on_stdout


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(
        prog="kalmanchan",
        description="Kalman channel trackers and equalizers. With no command, runs the demo.",
    )
    parser.add_argument("--version", action="version", version=f"kalmanchan {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (demo, sim, tx, rx, bench, doctor):
        command.add_parser(commands)
    try:
        args = parser.parse_args((sys.argv[1:] if argv is None else argv) or ["demo"])
        with results_only_on_stdout():
            return int(args.run(args))
    except KeyboardInterrupt:
        complain("interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ValueError as error:
        complain(str(error))
    return 2
