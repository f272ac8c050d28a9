"""kalmanchan doctor"""

import argparse
import importlib.util
from typing import Any

from ..optional import pip_command
from .diagnosis import Finding, how_to_install, report, show
from .home import read_only_folders


def add_parser(commands: Any) -> None:
    summary = "check the installation, and say how to mend it"
    parser = commands.add_parser("doctor", help=summary, description=summary)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    status = report()
    for module, feature, mend in (
        ("matplotlib", "plots", how_to_install("python3-matplotlib", "matplotlib-base")),
        ("sigmf", "writing SigMF", pip_command("sigmf")),
        ("pycrate_asn1dir", "a cell's system information", pip_command("pycrate")),
    ):
        if not importlib.util.find_spec(module):
            show(module.partition("_")[0], Finding(f"missing; needed for {feature}", mend, False))
    if home := read_only_folders().get("HOME"):
        seen = f"GNU Radio cannot write in {home}; this command works, flowgraphs may not"
        show("HOME", Finding(seen, "set HOME to a folder that you can write", False))
    return status
