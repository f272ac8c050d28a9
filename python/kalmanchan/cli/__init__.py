"""The kalmanchan command. Exit status: 0 done, 1 no signal found, 2 bad arguments or input."""

import contextlib
import gc
import importlib
import signal
import sys
from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from .. import __version__
from . import doctor, rx
from .arguments import Parser
from .home import writable_home
from .output import complain, results_only_on_stdout, secure_standard_streams
from .signals import Termination

_COMMANDS = ("demo", "sim", "show", "tx", "rx", "scan", "design", "reproduce", "bench", "doctor")


def _parser(words: Sequence[str], is_own_process: bool) -> Parser:
    parser = Parser(
        prog="kalmanchan",
        description="Kalman channel trackers and equalizers. With no command, runs the demo.",
    )
    parser.add_argument("--version", action="version", version=f"kalmanchan {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # The other commands and links take longer to load than a second of signal takes to receive.
    if words[0] == "rx":
        rx.add_parser(commands, *words[1:2])
        return parser
    for name in _COMMANDS:
        importlib.import_module(f".{name}", __name__).add_parser(commands)
    if is_own_process:
        from ..sim.workers import Processes

        Processes.may_fork = True
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = (sys.argv[1:] if argv is None else argv) or ["demo"]
    parser = _parser(words, is_own_process=argv is None)
    if argv is None:  # the process is the command's own
        secure_standard_streams()
        gc.freeze()  # a sweep collects after each run, and need not go through the modules
    termination = Termination()
    try:
        args = parser.parse_args(words)
        home = contextlib.nullcontext() if args.run is doctor.run else writable_home()
        # Each block has its own thread and small matrices, so BLAS's threads would only spin.
        with home, results_only_on_stdout(), threadpool_limits(1, user_api="blas"):
            return int(args.run(args))
    except KeyboardInterrupt as interrupt:
        complain("; ".join(["interrupted", *interrupt.args]))
        return 128 + termination.number
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ModuleNotFoundError as error:
        complain(f"this needs the Python package {error.name}; run `kalmanchan doctor`")
    except MemoryError:
        complain("out of memory")
    except ValueError as error:
        complain(str(error))
    finally:
        termination.close()
    return 2
