"""Absurd sizes in GRC's fields are refused at once, in a process that may not take much memory."""

import json
import sys

from support import ROOT, execute, needs

_PROBE = """
import json, resource, sys, tempfile, time
from pathlib import Path
from grc_support import BLOCK_IDS, load_platform, make_block, new_block

platform, folder, faults, refused = load_platform(), tempfile.TemporaryDirectory(), [], 0
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
for block_id in BLOCK_IDS:
    block = new_block(platform, block_id, Path(folder.name))
    for name, parameter in block.params.items():
        if parameter.dtype not in ("int", "real", "float") or name.endswith("outbuf"):
            continue
        usual = parameter.value
        for value in ("2000000000", "-2000000000"):
            parameter.set_value(value)
            started = time.thread_time()
            try:
                make_block(block)
            except (ValueError, FileExistsError):
                refused += 1
            except Exception as error:
                faults.append(f"{block_id} {name}={value}: {error!r:.100}")
            if time.thread_time() - started > 3:
                faults.append(f"{block_id} {name}={value}: slow")
        parameter.set_value(usual)
print(json.dumps({"faults": faults, "refused": refused}))
"""


def test_oversized_arguments_are_refused_under_a_memory_cap():
    needs("grc")
    done = execute(sys.executable, "-c", _PROBE, cwd=ROOT / "tests" / "helpers")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout.splitlines()[-1])
    assert result["faults"] == [] and result["refused"] > 50
