"""System information: on the air, damaged, and in the command's outputs."""

import copy
import json
import sys

import numpy as np
import pytest
from downlink_support import (
    carrier_of,
    for_all,
    for_user,
    grids_of,
    heard_of,
    on_air,
    sent_in,
    with_sib1,
)
from gnuradio.kalmanchan.lte.downlink import own_sibs, rrc
from hypothesis import given
from hypothesis import strategies as st
from io_support import command, tx
from lte_support import MANIFEST, RECORDINGS, needs_recordings
from support import assert_refused, execute, kalmanchan_json, run_example

CARRIER = carrier_of(6)
SIB1, SIB2 = own_sibs.sib1(CARRIER), own_sibs.sib2(CARRIER)
KNOWN = json.loads((RECORDINGS / "sibs.json").read_text())["files"] if MANIFEST else {}


def rewritten(block, change):
    """By pycrate, after `change` has edited the message's value."""
    message = rrc.message_type()
    message.from_uper(block)
    value = copy.deepcopy(message.get_val())
    change(value["message"][1][1])
    message.set_val(value)
    return message.to_uper()


def sibs_of(content):
    return content["criticalExtensions"][1]["sib-TypeAndInfo"]


def tshark(path, *arguments):
    done = execute("tshark", "-n", "-r", path, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


@needs_recordings
@pytest.mark.parametrize("name", KNOWN)
def test_off_air_cells_give_their_known_blocks(name, tmp_path):
    entry = next(entry for entry in MANIFEST if entry["file"] == name)
    settings = "--rate", entry["rate"], "--format", entry["format"], "--pcap", tmp_path / "a.pcap"
    cells = kalmanchan_json("rx", "lte", RECORDINGS / name, *settings)["cells"]
    for known in KNOWN[name]:
        cell = next(cell for cell in cells if cell["cell_id"] == known["cell_id"])
        named = {
            key: (known["sib1"] or {}).get(key) for key in ("plmn", "tac", "cell_identity", "band")
        }
        assert cell["sib1"] == (known["sib1"] and named | {"hex": known["sib1_hex"]})
        counts = known["counts"].get("lte_receiver_output", known["counts"]["any"])
        assert cell["si_blocks"] >= counts["sib1"] + counts["other_si"] and not cell["si_damaged"]
        for other in known["other_si"]:
            assert set(other["sibs"]) <= cell["sibs"].keys()
            assert "p_b" not in other or rrc.p_b(cell["sibs"]["sib2"]) == other["p_b"]
    lines = tshark(tmp_path / "a.pcap").splitlines()
    assert len(lines) == sum(cell["si_blocks"] for cell in cells)
    assert all("SystemInformation" in line and "Malformed" not in line for line in lines)


@pytest.mark.parametrize("carrier", [CARRIER, carrier_of(25, 2, (1, 7))], ids=["fdd", "tdd"])
def test_our_own_sibs_are_as_pycrate_would_write_them(carrier):
    for block in (own_sibs.sib1(carrier), own_sibs.sib2(carrier)):
        assert rewritten(block, lambda content: None) == block
    sib1 = rrc.sibs_in(own_sibs.sib1(carrier))["sib1"]
    band = 38 if carrier.tdd else 7
    assert rrc.identity(sib1) == {"plmn": ["001-01"], "tac": 1, "cell_identity": 17, "band": band}
    assert rrc.tdd_configuration(sib1) == carrier.tdd and rrc.window_at(sib1, 95) == (0, 15)
    assert rrc.p_b(rrc.sibs_in(own_sibs.sib2(carrier))["sib2"]) == (carrier.cell.ports > 1)


def test_a_band_above_64_and_a_second_operator_in_the_same_country():
    def change(sib1):
        second = {"plmn-Identity": {"mnc": [0, 2, 3]}, "cellReservedForOperatorUse": "notReserved"}
        sib1["cellAccessRelatedInfo"]["plmn-IdentityList"].append(second)
        late = (
            "SystemInformationBlockType1-v8h0-IEs",
            {"nonCriticalExtension": {"freqBandIndicator-v9e0": 66}},
        )
        sib1 |= {
            "freqBandIndicator": 64,
            "nonCriticalExtension": {"lateNonCriticalExtension": late},
        }

    found = rrc.identity(rrc.sibs_in(rewritten(SIB1, change))["sib1"])
    assert (found["band"], found["plmn"]) == (66, ["001-01", "001-023"])


@pytest.mark.parametrize(("duplex", "last"), [("fdd", 8), ("tdd", 9)])
def test_sib2_names_the_multicast_subframes(duplex, last):
    def pattern(period, offset, allocation):
        return {
            "radioframeAllocationPeriod": period,
            "radioframeAllocationOffset": offset,
            "subframeAllocation": allocation,
        }

    one = pattern("n4", 1, ("oneFrame", (0b100000, 6)))
    four = pattern("n8", 2, ("fourFrames", (1 << (12 if duplex == "fdd" else 14), 24)))
    block = rewritten(
        SIB2, lambda c: sibs_of(c)[0][1].update({"mbsfn-SubframeConfigList": [one, four]})
    )
    sib2, first = rrc.sibs_in(block)["sib2"], 1 if duplex == "fdd" else 3
    named = [(f, s) for f in range(8) for s in range(10) if rrc.is_multicast(sib2, duplex, f, s)]
    assert named == [(1, first), (3, last), (5, first)]


def test_repeats_that_fail_alone_are_added_up():
    """One resource block holds too few bits for these."""

    def schedule(time):
        message = {5: SIB1, 2: SIB2, 7: SIB2, 12: SIB2}.get(time % 20)
        rv = (0, 2, 3, 1)[(time // 20 + time % 20 // 5 * (message is SIB2)) % 4]
        return for_all(CARRIER, time, message, range(1), rv=rv) if message else []

    status, found = heard_of(CARRIER, range(160), schedule, snr_db=1.5)
    assert found.items() <= sent_in(range(160), schedule).items()
    assert status["si_blocks"] == status["si_combined"] >= 5 and status["sibs"].keys() == {
        "sib1",
        "sib2",
    }


@given(st.binary(min_size=4, max_size=60), st.sampled_from([SIB1, SIB2]), st.integers(0, 20))
def test_any_block_is_parsed_or_called_damaged(noise, good, kept):
    try:
        sibs = rrc.sibs_in(good[:kept] + noise)
    except rrc.DamagedSib:
        return
    if sib1 := sibs.get("sib1"):
        assert rrc.identity(sib1)["plmn"]
        rrc.window_at(sib1, 7), rrc.tdd_configuration(sib1)
    if sib2 := sibs.get("sib2"):
        assert 0 <= rrc.p_b(sib2) <= 3 and rrc.is_multicast(sib2, "fdd", 0, 1) in (True, False)


def test_damaged_blocks_are_counted_and_text_from_the_air_stays_text(tmp_path):
    name = b'\x1b[2J{0}{sib1}"</script>=1+1'
    home = rewritten(SIB2, lambda content: sibs_of(content).append(("sib9", {"hnb-Name": name})))
    messages = {1: b"\xff" * 9, 2: SIB2[:9], 3: home, 4: b"\x20" + bytes(8)}
    schedule = with_sib1(
        CARRIER, lambda t: for_all(CARRIER, t, messages[t]) if t in messages else []
    )
    on_air(CARRIER, grids_of(CARRIER, range(20), schedule)).tofile(tmp_path / "a")
    arguments = "rx", "lte", tmp_path / "a", "--rate", "1.92M"
    (cell,) = kalmanchan_json(*arguments)["cells"]
    assert (cell["si_blocks"], cell["si_damaged"]) == (5, 3) and "transport_blocks" not in cell
    assert cell["sibs"]["sib9"] == {"hnb-Name": name.hex()}
    done = command(*arguments)
    assert "SIB1, SIB2, SIB9; 5 blocks, 3 damaged or unknown" in done.stdout and not done.stderr
    assert "operator 001-01, tracking area 1, cell identity 17, band 7" in done.stdout


def test_after_a_long_silence_the_search_rests_until_sib1():
    messages = {100: SIB2, 301: SIB2, 305: SIB1, 311: SIB2}

    def schedule(time):
        return for_all(CARRIER, time, messages[time]) if time in messages else []

    assert [time for time, _ in heard_of(CARRIER, range(320), schedule)[1]] == [100, 305, 311]


def test_other_users_are_not_decoded():
    schedule = with_sib1(CARRIER, lambda time: for_user(CARRIER, time))
    for rnti in (None, 0x4602):
        assert [*heard_of(CARRIER, range(20), schedule, rnti=rnti)[1]] == [(5, 0xFFFF)]


def test_a_narrow_capture_and_a_missing_pycrate_are_said(tmp_path):
    wide = tx("lte", tmp_path / "wide", "--coding", "turbo", "--duration", 0.03)
    np.complex64(np.fft.ifft(np.fft.fft(np.fromfile(wide, "c8"))[np.r_[:28800, -28800:0]])).tofile(
        tmp_path / "a"
    )
    printed = command("rx", "lte", tmp_path / "a", "--rate", "1.92M").stdout
    assert "too narrow for a SIB: this cell's whole band needs 4.9 MS/s" in printed
    code = (
        "import sys; sys.modules['pycrate_asn1dir'] = None; "
        "from gnuradio.kalmanchan.cli import main; main(sys.argv[1:])"
    )
    printed = execute(sys.executable, "-c", code, "rx", "lte", wide).stdout
    assert (
        "system information: 3 blocks" in printed and "needs the package pycrate; run:" in printed
    )


def test_wireshark_opens_the_blocks_and_no_file_is_lost(tmp_path):
    path = tx("lte", tmp_path / "a.sigmf-meta", "--rnti", 70, "--duplex", "tdd", "--duration", 0.02)
    pcap = tmp_path / "a.pcap"
    assert command("rx", "lte", path, "--rnti", "0x46", "--pcap", pcap).returncode == 0
    fields = (
        "mac-lte.rnti",
        "mac-lte.sfn",
        "mac-lte.subframe",
        "mac-lte.ueid",
        "lte-rrc.freqBandIndicator",
    )
    rows = tshark(pcap, "-T", "fields", *(word for name in fields for word in ("-e", name)))
    assert [row.split() for row in rows.splitlines()] == [
        [
            "65535" if subframe == 5 else "70",
            str(sfn),
            str(subframe),
            "1",
            *["38"] * ((sfn, subframe) == (0, 5)),
        ]
        for sfn in (0, 1)
        for subframe in (0, 1, 4, 5, 6, 9)
    ]
    assert not tshark(pcap, "-Y", "mac-lte.rnti == 65535 && _ws.malformed")

    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for flags, words in (
        (["--pcap", pcap], "--overwrite"),
        (["--pcap", tmp_path / "a.sigmf-data", "--overwrite"], "is an input"),
        (["--pcap", pcap, "--payload", pcap, "--overwrite"], "same name"),
        (["--pcap", tmp_path / "no" / "a.pcap"], "cannot write"),
        (["--pcap", pcap, "--overwrite", "--rnti", "0xfffe"], "paging"),
        (["--pcap", pcap, "--overwrite", "--rnti", "all"], "--rnti"),
    ):
        assert_refused(command("rx", "lte", path, *flags), words)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_the_example_shows_a_recording_s_sibs(tmp_path):
    path = tx("lte", tmp_path / "cell", "--coding", "turbo", "--duration", 0.1, "--cell-id", 42)
    printed = run_example("lte_system_information", tmp_path, "--path", path)
    assert printed.count("(cell_identity . 42)") == printed.count("(p-b . 0)") == 1
    assert "001-01" in printed
