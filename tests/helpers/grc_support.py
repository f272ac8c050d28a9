"""Makes blocks from their GRC files, as GRC's generated code would."""

import ast

from gnuradio.kalmanchan.cli.diagnosis import grc_settings
from io_support import file_radio
from support import ROOT, needs

BLOCK_IDS = sorted(path.name.split(".")[0] for path in (ROOT / "grc").glob("*.block.yml"))
SAMP_RATE = 7.68e6


def load_platform():
    needs("grc")
    from gnuradio.grc.core.platform import Platform

    platform = Platform(**grc_settings())
    platform.build_library()
    return platform


def new_block(platform, block_id, folder, samp_rate=SAMP_RATE):
    """With its defaults, in a flowgraph of its own, and with its files in `folder`."""
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("top")
    rate = graph.new_block("variable")
    rate.params["id"].set_value("samp_rate")
    rate.params["value"].set_value(str(samp_rate))
    block = graph.new_block(block_id)
    block.params["id"].set_value("tested")
    for parameter in block.params.values():
        if parameter.dtype in ("file_open", "file_save"):
            name = block_id if parameter.dtype == "file_save" else parameter.dtype
            parameter.set_value(str(folder / name))
    if "device" in block.params:
        tuning = {"device": file_radio(folder / "file_open"), "freq_hz": "1e9", "gain_db": "0"}
        for key, value in tuning.items():
            block.params[key].set_value(value)
    (folder / "file_open").write_bytes(bytes(64))
    graph.rewrite()
    return block


def make_block(block):
    """Returns the block, and the namespace of its code."""
    namespace = {"samp_rate": block.parent.evaluate("samp_rate")}
    exec(block.templates.render("imports"), namespace)
    code = block.templates.render("make") or block.templates.render("var_make").split("=", 2)[-1]
    made = ast.parse(code.strip()).body[0]  # any later lines place a widget
    return eval(ast.unparse(made), namespace), namespace
