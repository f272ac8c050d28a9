"""Clean downlinks from srsRAN's encoder, with every DCI and block that is in them."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from downlink_support import bits_of, carrier_of, decoded, grids_of, sent_in
from gnuradio.kalmanchan.lte.cell import Role
from gnuradio.kalmanchan.lte.downlink import dci
from gnuradio.kalmanchan.lte.downlink.encoder import Assignment
from gnuradio.kalmanchan.lte.numerology import occupied_bins
from io_support import command
from support import db, kalmanchan_json

FOLDER = Path(os.environ.get("KALMANCHAN_LTE_VECTORS", "no vectors"))
_MANIFEST = FOLDER / "manifest.json"
VECTORS = json.loads(_MANIFEST.read_text())["vectors"] if _MANIFEST.exists() else []
ONE_LAYER = [vector for vector in VECTORS if max(vector["summary"]["transmission_mode"]) <= 2]
each_vector = pytest.mark.parametrize("vector", ONE_LAYER, ids=[one["name"] for one in ONE_LAYER])
pytestmark = pytest.mark.skipif(
    not VECTORS, reason="KALMANCHAN_LTE_VECTORS does not name a folder of LTE test vectors"
)


def samples_of(vector):
    return np.fromfile(FOLDER / vector["files"][0], "<i2").astype(np.float32).view(np.complex64)


def subframes_of(vector):
    """By time, which counts on past frame 1023."""
    listed = json.loads((FOLDER / vector["schedule_file"]).read_text())["schedule"]
    first = 10 * vector["first_sfn"]
    return {first + (10 * one["sfn"] + one["subframe"] - first) % 10240: one for one in listed}


def schedule_of(subframes):
    def assignment(grant):
        block, span = grant["blocks"][0], (grant["first_cce"], grant["aggregation"])
        form, payload = grant["dci_format"], int(grant["dci_payload"], 2)
        bits = bits_of(bytes.fromhex(block["hex"]))
        return Assignment(grant["rnti"], form, payload, span, bits, block["rv"])

    return lambda time: [assignment(grant) for grant in subframes[time]["grants"]]


def carrier_for(vector):
    tdd = (vector["tdd_config"], vector["special_config"]) if "tdd_config" in vector else None
    phich = {
        "phich_extended": vector["phich_duration"] == "extended",
        "phich_resource": vector["phich_ng"],
    }
    return carrier_of(
        vector["n_prb"], vector["ports"], tdd, vector["cyclic_prefix"], vector["cell_id"], **phich
    )


def user_of(subframes):
    return next(g["rnti"] for s in subframes.values() for g in s["grants"] if g["rnti"] != 0xFFFF)


@each_vector
@pytest.mark.kernel
def test_every_block_is_decoded(vector):
    subframes = subframes_of(vector)
    status, found = decoded(vector["samp_rate"], samples_of(vector), rnti=user_of(subframes))
    assert found == sent_in(subframes, schedule_of(subframes))
    assert all(
        status["sib1"][key] == vector["sib1"][key] for key in status["sib1"].keys() - {"hex"}
    )


@each_vector
def test_each_dci_gives_its_resource_blocks_and_size(vector):
    carrier = carrier_for(vector)
    for time, subframe in subframes_of(vector).items():
        for told in subframe["grants"]:
            form, payload = told["dci_format"], told["dci_payload"]
            special = carrier.is_special(time % 10)
            grant = dci.grant_of(form, int(payload, 2), carrier.cell, told["rnti"], special)
            assert len(payload) == dci.size_of(form, carrier.cell)
            assert [*map(list, grant.blocks)] == [told["prbs_slot0"], told["prbs_slot1"]]
            assert (grant.size, grant.bits_per_symbol) == tuple(
                told["blocks"][0][key] for key in ("tbs", "qm")
            )


@each_vector
def test_our_transmitter_gives_the_same_elements(vector):
    """But for the sync signals, which it sends from one port."""
    carrier, subframes = carrier_for(vector), subframes_of(vector)
    cell, times = carrier.cell, 10 * vector["first_sfn"] + np.arange(vector["subframes"])
    ours = grids_of(
        carrier, times.tolist(), schedule_of(subframes), lambda _, time: subframes[time]["cfi"]
    )
    ours = np.einsum("p,npsk->nsk", np.array(vector["channel"][0]) @ [1, 1j], ours)
    size = vector["samp_rate"] // 15000
    starts = cell.prefix.body_starts(len(times)) * size // 128
    theirs = occupied_bins(
        np.fft.fft(samples_of(vector)[starts[:, None] + np.arange(size)]), cell.n_prb
    )
    compared = cell.roles()[times % 10] != Role.SYNC
    ours, theirs = ours[compared], theirs.reshape(ours.shape)[compared]
    errors = abs(theirs * np.vdot(ours, ours) / np.vdot(ours, theirs) - ours)
    assert db(errors.max() ** 2) < -45


def test_the_command_lists_a_user_s_blocks_and_says_when_it_meets_spatial_multiplexing():
    def arguments(vector):
        rnti = hex(user_of(subframes_of(vector)))
        return (
            "rx",
            "lte",
            FOLDER / vector["files"][0],
            "--rate",
            vector["samp_rate"],
            "--rnti",
            rnti,
        )

    vector = next(one for one in VECTORS if "harq" in one["name"])
    (cell,) = kalmanchan_json(*arguments(vector))["cells"]
    assert [(b["sfn"], b["subframe"], b["hex"]) for b in cell["transport_blocks"]] == [
        (subframe["sfn"], subframe["subframe"], grant["blocks"][0]["hex"])
        for subframe in subframes_of(vector).values()
        for grant in subframe["grants"]
        if grant["rnti"] != 0xFFFF
    ]
    assert (cell["user_blocks"], cell["repeated_blocks"]) == (8, 24)
    (spatial,) = (one for one in VECTORS if one not in ONE_LAYER)
    assert "10 grants of DCI format 2 or 2A: spatial" in command(*arguments(spatial)).stdout
