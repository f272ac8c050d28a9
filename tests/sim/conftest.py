import shutil
from pathlib import Path

import pytest
from gnuradio import kalmanchan


@pytest.fixture(scope="session")
def toy_command(tmp_path_factory):
    """The command, beside a copy of the package that has the air interface `toy` too."""
    prefix = tmp_path_factory.mktemp("toy")
    package = prefix / "python" / "gnuradio" / "kalmanchan"
    shutil.copytree(Path(kalmanchan.__file__).parent, package)
    shutil.copytree(Path(__file__).parent / "toy", package / "toy")
    (prefix / "bin").mkdir()
    return shutil.copy(shutil.which("kalmanchan"), prefix / "bin")
