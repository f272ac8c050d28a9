import sys

from support import ROOT, execute


def test_no_example_has_overlapping_blocks(tmp_path):
    examples = sorted((ROOT / "examples").glob("*.grc"))
    pairs = [word for path in examples for word in (path, tmp_path / f"{path.stem}.png")]
    script = ROOT / "scripts" / "draw_flowgraph.py"
    done = execute("xvfb-run", "-a", sys.executable, script, *pairs)
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("*.png"))) == len(examples)
