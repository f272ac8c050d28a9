"""What the doctor says of the Python packages. test_command.py has its other checks."""

import re
import sys

import pytest
from gnuradio import kalmanchan
from gnuradio.kalmanchan.cli import diagnosis
from io_support import command
from support import ROOT, assert_refused


def site_with_numpy(folder, version, gnuradio=False):
    (record := folder / f"numpy-{version}.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text(f"Name: numpy\nVersion: {version}\n")
    if gnuradio:
        (folder / "gnuradio" / "gr").mkdir(parents=True)
    return str(folder)


@pytest.mark.parametrize(("version", "fatal"), [("2.3.0", True), ("1.26.4", False)])
def test_a_numpy_that_hides_gnu_radio_s_is_named(tmp_path, monkeypatch, capsys, version, fatal):
    monkeypatch.syspath_prepend(site_with_numpy(tmp_path / "system", "1.24.2", gnuradio=True))
    assert diagnosis.numpy_version() == diagnosis.Finding("1.24.2")
    monkeypatch.syspath_prepend(venv := site_with_numpy(tmp_path / "venv", version))
    assert diagnosis.report() == (2 if fatal else 0)
    seen, mend = capsys.readouterr().out.splitlines()[:2]
    assert seen.endswith(f"NumPy: {version} in {venv} clashes with GNU Radio's 1.24.2")
    assert f"remove NumPy from {venv}" in mend


def test_a_numpy_that_pip_wrote_over_conda_s_is_named(tmp_path, monkeypatch):
    site = tmp_path / "lib" / "python3.12" / "site-packages"
    monkeypatch.syspath_prepend(site_with_numpy(site, "1.26.4", gnuradio=True))
    (tmp_path / "conda-meta").mkdir()
    (tmp_path / "conda-meta" / "numpy-2.5.4-py312_0.json").touch()
    finding = diagnosis.numpy_version()
    assert "1.26.4" in finding.seen and "--force-reinstall numpy=2.5.4" in finding.mend


def test_missing_packages_are_warnings_until_they_are_needed(tmp_path, monkeypatch):
    for module in ("sigmf", "pycrate_asn1dir", "matplotlib", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, module, None)
    done = command("doctor")
    assert done.returncode == 0 and done.stdout.count("--no-deps") == 2
    assert re.findall(r"warn +(\w+): missing", done.stdout) == ["matplotlib", "sigmf", "pycrate"]
    sweep = ("sim", "mcdscdma", "--rx", "perfect", "--snr", 10, "--duration", 0.1, "--jobs", 1)
    assert_refused(command(*sweep, "--plot", tmp_path / "a.svg"), "matplotlib", "doctor")


def test_the_conda_recipe_has_the_module_s_version():
    recipe = (ROOT / "packaging" / "conda" / "recipe.yaml").read_text()
    assert re.search(r"^  version: (\S+)", recipe, re.MULTILINE)[1] == kalmanchan.__version__
