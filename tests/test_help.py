"""`dir()` and `help()` show every public name, in lines that can be read."""

import inspect
import pydoc

import pytest
from gnuradio import kalmanchan
from gnuradio.kalmanchan.catalog.table import AIR_INTERFACES

PACKAGES = ("adapt", "channel", "dsp", "equalizers", "io", "sim", *AIR_INTERFACES)


def own_help(value):
    """Without the methods of GNU Radio's and Python's classes, which come last."""
    lines = []
    for part in pydoc.plain(pydoc.render_doc(value)).split("-" * 70):
        heading = part.strip(" |\n").splitlines()[0]
        if " inherited from " not in heading or "kalmanchan" in heading:
            lines += part.splitlines()
    return lines


def test_dir_has_the_packages_and_nothing_private():
    shown = {name for name in dir(kalmanchan) if not name.startswith("__")}
    assert shown == {*kalmanchan.__all__, *PACKAGES} - {"__version__"}


@pytest.mark.parametrize("name", ["", *PACKAGES])
def test_every_public_name_has_help_that_can_be_read(name):
    package = getattr(kalmanchan, name) if name else kalmanchan
    assert set(package.__all__) <= set(dir(package))
    for public in package.__all__:
        if not callable(value := getattr(package, public)):
            continue
        lines = own_help(value)
        assert value.__doc__, public
        # Lists of base classes, and pybind11's own line for a constructor, have full paths.
        widest = max((line for line in lines if "gnuradio." not in line), key=len)
        assert len(widest) <= 120, f"{public}: {widest}"
        assert max(map(len, lines)) <= 200, public
        shown = "".join(lines)
        listed = shown[shown.index(f"{value.__name__}(") :]
        assert all(parameter in listed for parameter in inspect.signature(value).parameters), public


def test_a_signature_is_shortened_only_in_print():
    signature = inspect.signature(kalmanchan.ofdm_rx_kalman)
    assert len(signature.parameters["pilot_symbols"].default) == 127
    assert "    *,\n    code_rate: str = 'uncoded',\n" in str(signature)
    assert "measurements: ArrayLike," in str(inspect.signature(kalmanchan.dsp.ar_kalman))
    assert (
        str(inspect.signature(kalmanchan.lte.kalman_tracker)) == "(n_prb, ports=1, look_ahead=True)"
    )
