import re
import sys

import yaml
from support import ROOT, execute


def test_the_reference_has_every_block_and_parameter(tmp_path):
    done = execute(sys.executable, ROOT / "scripts" / "block_reference.py", tmp_path / "blocks.md")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "blocks.md").read_text()
    sections = page.split("\n### ")[1:]
    for path in (ROOT / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        (section,) = (section for section in sections if f"GRC `{block['id']}`" in section)
        assert all(f"| `{one['id']}` |" in section for one in block.get("parameters", []))
    anchors = re.findall(r"\]\(#([\w-]+)\)", page)
    assert len(set(anchors)) == len(sections) and "${" not in page
