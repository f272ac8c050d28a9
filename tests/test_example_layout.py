import sys

from support import ROOT, execute


def test_no_example_has_overlapping_blocks(tmp_path):
    examples = sorted((ROOT / "examples").glob("*.grc"))
    pairs = [examples[0], tmp_path / "first.png"]
    pairs += [word for path in examples[1:] for word in (path, "-")]
    script = ROOT / "scripts" / "draw_flowgraph.py"
    done = execute("xvfb-run", "-a", sys.executable, script, *pairs)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "first.png").stat().st_size > 1000
