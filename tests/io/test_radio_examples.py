"""Each link's radio examples, the transmitter's samples going to the receiver."""

import re
import sys

import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from gnuradio.kalmanchan.catalog.table import all_links
from io_support import TEST_DRIVER
from support import ROOT, execute

LINKS = [path.name.split("_radio_")[0] for path in sorted(ROOT.glob("examples/*_radio_rec*.grc"))]

_RUN = """
import sys
import {link}_radio_receiver as receiver, {link}_radio_transmitter as transmitter

def run(example, arguments):
    sys.argv[1:] = f"--driver {driver} --device-args file=air,repeat=1 {{arguments}}".split()
    try:
        example.main()
    except SystemExit as refusal:
        print(refusal)

run(transmitter, "--freq 1G")
run(transmitter, "--gain 7")
run(transmitter, "--freq 1G --gain 7 --duration {duration_s}")
print(open("air.settings").read())
run(receiver, "--freq 1G --duration {duration_s}")
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    platform = Platform(version=gr.version(), prefs=gr.prefs())
    platform.build_library()
    for path in ROOT.glob("examples/*_radio_*.grc"):
        assert platform.load_and_generate_flow_graph(str(path), str(folder))[1], path
    return folder


@pytest.mark.parametrize("link", LINKS)
def test_the_receiver_hears_the_transmitter(link, compiled, radio_environment):
    duration_s = 3 * all_links()[link].files.settle_s
    code = _RUN.format(link=link, driver=TEST_DRIVER, duration_s=duration_s)
    done = execute(sys.executable, "-c", code, cwd=compiled, **radio_environment)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("needs an explicit --freq and --gain") == 2
    assert " 1000000000 7 TX" in done.stdout
    errors, bits = re.search(r"^BER .*?(no|\d+) errors in (\d+) bits", done.stdout, re.M).groups()
    assert errors == "no" or int(errors) < 1e-3 * int(bits)
