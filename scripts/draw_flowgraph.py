"""Draws flowgraphs as GNU Radio Companion does, and fails if any two blocks overlap.

Usage: xvfb-run -a scripts/env python3 scripts/draw_flowgraph.py FILE.grc OUT.png [FILE OUT]...
With - for OUT, it only checks.
"""

import itertools
import sys
from typing import Any

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

# GRC's modules import each other, and load only in this order.
# isort: off
from gi.repository import Gtk  # noqa: E402
from gnuradio import gr  # noqa: E402
from gnuradio.grc.gui.Platform import Platform  # noqa: E402
from gnuradio.grc.gui import Actions, Utils  # noqa: E402
from gnuradio.grc.gui.canvas import flowgraph as canvas  # noqa: E402
# isort: on

_OFF_BY_DEFAULT = (
    "AUTO_HIDE_PORT_LABELS",
    "HIDE_DISABLED_BLOCKS",
    "HIDE_VARIABLES",
    "SHOW_BLOCK_IDS",
    "SHOW_FLOWGRAPH_COMPLEXITY",
    "SHOW_PARAMETER_EXPRESSION",
)


def overlap(first: Any, second: Any) -> bool:
    (left, top, right, bottom), other = first.get_extents(), second.get_extents()
    return left < other[2] and other[0] < right and top < other[3] and other[1] < bottom


def draw(platform: Any, path: str, picture: str) -> list[str]:
    """Returns what is wrong with the flowgraph."""
    graph = platform.make_flow_graph(path)
    graph.drawing_area = Gtk.DrawingArea()
    graph.drawing_area.zoom_factor = 1.0
    graph.update()
    graph.update_elements_to_draw()
    graph.create_labels()
    graph.create_shapes()
    if picture != "-":
        Utils.make_screenshot(graph, picture)
    return graph.get_error_messages() + [
        f"{first.name} overlaps {second.name}"
        for first, second in itertools.combinations(graph.blocks, 2)
        if overlap(first, second)
    ]


def main(arguments: list[str]) -> int:
    application = Gtk.Application()
    application.set_default()
    canvas._ContextMenu = lambda window: None  # it would need GRC's main window
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    for name in _OFF_BY_DEFAULT:
        getattr(Actions, f"TOGGLE_{name}").set_active(False)
    faults = [
        f"{path}: {fault}"
        for path, picture in zip(arguments[::2], arguments[1::2], strict=True)
        for fault in draw(platform, path, picture)
    ]
    print(*faults, sep="\n", end="\n" * bool(faults), file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
