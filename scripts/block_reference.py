#!/usr/bin/env python3
"""Writes docs/blocks.md from the GRC files.

Usage: scripts/env scripts/block_reference.py [OUTPUT]
"""

import re
import sys
import textwrap
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parents[1]
INTRODUCTION = """# Block reference

Every block under **Kalmanchan** in GNU Radio Companion. In Python, start with
`from gnuradio import kalmanchan`. This page is generated from the files in `grc` by
`scripts/env scripts/block_reference.py`; edit those, not this."""

Block = dict[str, Any]


def text(value: Any) -> str:
    """As Markdown that shows it unchanged, apart from code spans."""
    parts = re.split(r"(`[^`]*`)", str(value))
    return "".join(p if p.startswith("`") else re.sub(r"([*<|\[\\])", r"\\\1", p) for p in parts)


def paragraph(words: str) -> str:
    # A line that began with a sign or a number would become a list.
    glued = re.sub(r" (?=[-+] |\d+\. )", "\0", text(words))
    return textwrap.fill(glued, 100, break_on_hyphens=False).replace("\0", " ")


def code(value: Any) -> str:
    """A value or a template, without the template's braces."""
    bare = re.sub(r"\$\{\s*(.*?)\s*\}", r"\1", " ".join(str(value).split()))
    return f"`{bare}`" if bare else ""


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else ""


def parameter_row(parameter: Block) -> list[str]:
    options = parameter.get("options", [])
    labels = parameter.get("option_labels", options)
    choices = [
        code(option) + f" {text(label)}" * (str(label).lower() != str(option).lower())
        for option, label in zip(options, labels, strict=True)
    ]
    default = parameter.get("default", options[0] if options else "")
    kind = parameter.get("dtype", "raw").replace("raw", "Python value").replace("_", " ")
    label = text(parameter.get("label", ""))
    return [label, code(parameter["id"]), code(default), "; ".join(choices) or kind]


def port_row(side: str, port: Block) -> list[str]:
    message = port.get("domain") == "message"
    kind = "message" if message else str(port["dtype"])
    notes = [code(kind) if "$" in kind else kind]
    notes += [f"vectors of {code(port['vlen'])}"] if port.get("vlen", 1) != 1 else []
    notes += [f"{code(port['multiplicity'])} ports"] if port.get("multiplicity", 1) != 1 else []
    notes += [f"absent if {code(port['hide'])}"] if "$" in str(port.get("hide")) else []
    notes += ["optional"] if port.get("optional") is True else []
    return [side, text(port.get("label") or port.get("id") or side), ", ".join(notes)]


def section(block: Block) -> list[str]:
    templates = block.get("templates", {})
    calls = re.findall(
        r"kalmanchan[\w.]+(?=\()", f"{templates.get('make')} {templates.get('var_make')}"
    )
    names = f"GRC {code(block['id'])}" + (f", Python {code(calls[0])}" if calls else "")
    ports = [
        port_row(side, port) for side in ("in", "out") for port in block.get(f"{side}puts", [])
    ]
    rules = ", ".join(map(code, block.get("asserts", [])))
    setters = ", ".join(code(call.split("(")[0]) for call in templates.get("callbacks", []))
    return [
        f"### {text(block['label'])}",
        names,
        *(paragraph(lines) for lines in block["documentation"].split("\n\n")),
        table(
            ["Parameter", "Id", "Default", "Values"],
            [parameter_row(parameter) for parameter in block.get("parameters", [])],
        ),
        table(["Port", "Name", "Items"], ports),
        rules and f"Requires {rules}.",
        setters and f"While running: {setters}.",
    ]


def link(block: Block) -> str:
    anchor = re.sub(r"[^\w\- ]", "", block["label"].lower()).replace(" ", "-")
    return f"[{text(block['label'])}](#{anchor})"


def reference() -> str:
    blocks = [yaml.safe_load(path.read_bytes()) for path in (ROOT / "grc").glob("*.block.yml")]
    groups: dict[str, list[Block]] = {}
    for block in sorted(blocks, key=lambda b: (b["category"].lower(), b["label"].lower())):
        groups.setdefault(block["category"].partition("/")[2], []).append(block)
    index = [[text(name), ", ".join(map(link, group))] for name, group in groups.items()]
    parts = [INTRODUCTION, table(["Group", "Blocks"], index)]
    for name, group in groups.items():
        parts += [f"## {text(name)}", *(part for block in group for part in section(block))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    if len(sys.argv) > 2 or sys.argv[-1].startswith("-"):
        sys.exit(__doc__)
    output = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "blocks.md"
    output.write_text(reference(), encoding="utf-8")
