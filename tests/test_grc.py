"""Every GRC file against the block that it makes."""

import inspect

import pytest
from gnuradio import gr, kalmanchan
from gnuradio.grc.core import Constants
from gnuradio.kalmanchan.catalog.table import AIR_INTERFACES
from grc_support import BLOCK_IDS, load_platform, make_block, new_block
from support import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))


@pytest.fixture(scope="module")
def platform():
    return load_platform()


def test_every_public_block_has_a_grc_file():
    packages = {"": kalmanchan} | {
        name: getattr(kalmanchan, name) for name in ("io", "adapt", *AIR_INTERFACES)
    }
    for prefix, package in packages.items():
        for name in package.__all__:
            public = getattr(package, name)
            if inspect.isclass(public) and (
                issubclass(public, gr.hier_block2) or hasattr(public, "to_basic_block")
            ):
                assert {f"kalmanchan_{name}", f"kalmanchan_{prefix}_{name}"} & set(BLOCK_IDS), name


@pytest.mark.parametrize("block_id", BLOCK_IDS)
def test_the_defaults_make_a_block_with_the_ports_shown(platform, block_id, tmp_path):
    block = new_block(platform, block_id, tmp_path)
    block.validate()
    assert [e for e in block.get_error_messages() if "not connected" not in e] == []
    assert block.category[0] == "Kalmanchan" and len(block.documentation[""]) > 60

    made, namespace = make_block(block)
    for side, ports in (("input", block.active_sinks), ("output", block.active_sources)):
        streams = [port for port in ports if port.domain == "stream"]
        for index, port in enumerate(streams):
            size = getattr(made, f"{side}_signature")().sizeof_stream_item(index)
            assert size == Constants.TYPE_TO_SIZEOF[port.dtype] * port.vlen, port.name
    for callback in block.templates.render("callbacks"):
        eval(f"made.{callback}", namespace, {"made": made})


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_opens_without_an_error(platform, path):
    graph = platform.make_flow_graph()
    graph.import_data(platform.parse_flow_graph(str(path)))
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
