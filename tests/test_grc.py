"""Every GRC file against the block that it makes."""

import inspect
import re

import numpy as np
import pytest
from gnuradio import blocks, gr, kalmanchan
from gnuradio.grc.core import Constants
from gnuradio.kalmanchan.catalog.table import AIR_INTERFACES
from grc_support import BLOCK_IDS, load_platform, make_block, new_block
from support import ROOT, prbs23, through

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


def dragged_in(platform, label):
    (block_id,) = (key for key in BLOCK_IDS if platform.blocks[key].label == label)
    return block_id


# The labels of a transmitter and its receiver, and enough bits for a lock and some more.
LINKS = [
    ("cdma2000 Transmitter", "cdma2000 Receiver", 300_000),
    ("LTE Transmitter", "LTE Payload Receiver", 400_000),
    ("MC-DS-CDMA Transmitter", "MC-DS-CDMA Receiver", 2400),
    ("TMP/FMP Transmitter", "TMP/FMP Receiver", 30_000),
    ("WCDMA Transmitter", "WCDMA Receiver", 5000),
]


@pytest.mark.parametrize(
    ("transmitter", "receiver", "bits"), LINKS, ids=[link[0] for link in LINKS]
)
def test_defaults_link_up_at_the_rate_that_they_name(
    platform, transmitter, receiver, bits, tmp_path
):
    ids = [dragged_in(platform, label) for label in (transmitter, receiver)]
    words = " ".join(platform.blocks[key].documentation[""] for key in ids)
    rate = float(re.search(r"set samp_rate to ([\d.]+e\d)", words)[1])
    pair = [new_block(platform, key, tmp_path, rate) for key in ids]
    for block in pair:
        block.validate()
        assert [e for e in block.get_error_messages() if "not connected" not in e] == []
    sending, receiving = (make_block(block)[0] for block in pair)
    errors = kalmanchan.error_rate_sink(stop_bits=bits // 2)
    channel = kalmanchan.fading_channel(rate, "flat", 0, noise_db=-40, rice_factor=100)
    through([sending, channel, receiving, errors], [prbs23(bits)], [])
    assert errors.result()["bits"] >= bits // 2 and errors.result()["bit_errors"] == 0


def test_the_ofdm_defaults_link_up(platform, tmp_path):
    ids = (dragged_in(platform, f"OFDM Kalman {end}") for end in ("Transmitter", "Receiver"))
    pair = [new_block(platform, key, tmp_path) for key in ids]
    key = pair[0].params["packet_length_tag_key"].get_evaluated()
    chain = [blocks.stream_to_tagged_stream(1, 1, 50, key), *(make_block(b)[0] for b in pair)]
    sent = np.packbits(prbs23(4000))
    assert np.array_equal(through(chain, [sent], [np.uint8])[0].data(), sent)


def test_the_tree_has_whole_blocks_first_and_parts_last(platform):
    """GRC sorts folders and blocks together, by name."""
    tree = {}
    for block in (platform.blocks[key] for key in BLOCK_IDS):
        tree.setdefault(block.category[1], []).append(block.label)
        ports = {port.get("label") for port in block.inputs_data}
        assert block.category[1] == "Parts" or not {"taps", "channel", "gains"} & ports
    assert sorted(tree) == ["Equalizers", "Files and Radios", "Links", "Measurement", "Parts"]
    assert min(tree["Equalizers"]) == "Kalman Equalizer"
    assert {label for label in tree["Links"] if "Transmitter" in label} == {
        link[0] for link in LINKS
    }


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_opens_without_an_error(platform, path):
    graph = platform.make_flow_graph()
    graph.import_data(platform.parse_flow_graph(str(path)))
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
    fed = {wire.sink_block.key for wire in graph.connections if wire.sink_port.key == "status"}
    assert ("kalmanchan_status_display" in fed) == path.stem.endswith("_qt")
