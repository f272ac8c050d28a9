"""The BCH's coding, its system information, and the P-CCPCH."""

import random

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, gr
from gnuradio.kalmanchan import _native, asn1, wcdma
from gnuradio.kalmanchan.blocks.messages import from_dictionary
from gnuradio.kalmanchan.wcdma import codes
from gnuradio.kalmanchan.wcdma.broadcast import coding, rrc
from gnuradio.kalmanchan.wcdma.broadcast.operators import operators_in
from single_carrier_support import SIGNALS, needs_signals
from support import gaussian, prbs23, run, through
from wcdma_support import power, through_paths

# One worker loads pycrate for all of these.
pytestmark = pytest.mark.xdist_group("wcdma_rrc")

# Off the air: frame 2784 of the operator 460-01.
AIR_BLOCK = bytes.fromhex("ae0e207f71180024ae1b82f8361611271191810038b80a0000000000000000")


def definitions():
    return pytest.importorskip("pycrate_asn1dir.RRC3G")


def soft_frames(first, count):
    numbers = range(first, first + count)
    return 1.0 - 2 * np.array([coding.encode(rrc.own_block(n & ~1))[n % 2] for n in numbers])


def decode(soft, cells=None):
    """The result and the messages. `cells` has the scrambling code at each run's first frame."""
    tags = [
        gr.python_to_tag((270 * at, pmt.intern("sync"), pmt.to_pmt({"scrambling_code": code})))
        for at, code in (cells or {}).items()
    ]
    top, decoder, store = gr.top_block(), wcdma.bch_decoder(), blocks.message_debug()
    top.connect(blocks.vector_source_f(np.ravel(soft).tolist(), tags=tags), decoder)
    top.msg_connect(decoder, "status", store, "store")
    run(top)
    messages = [from_dictionary(store.get_message(n)) for n in range(store.num_messages())]
    return decoder.result(), messages


def with_mib(change, choice="completeSIB-List"):
    """The block from the air as pycrate writes it, after `change` has edited its MIB."""
    message = definitions().Class_definitions.BCCH_BCH_Message
    mib = definitions().InformationElements.MasterInformationBlock
    message.from_uper(AIR_BLOCK)
    number, bits = message.get_val()["message"]["payload"][1][0]["sib-Data-variable"]
    mib.from_uper(number.to_bytes(bits // 8, "big"))
    data = mib.to_uper(change(mib.get_val()))
    sib, number = {"sib-Type": "masterInformationBlock"}, int.from_bytes(data, "big")
    if choice == "completeSIB":
        content = sib | {"sib-Data-fixed": (number << 226 - 8 * len(data), 226)}
    else:
        content = [sib | {"sib-Data-variable": (number, 8 * len(data))}]
    return message.to_uper({"message": {"sfn-Prime": 4, "payload": (choice, content)}})


def test_a_block_is_coded_as_a_base_station_did():
    frames = coding.encode(AIR_BLOCK)
    starts = [np.packbits(frame[:64]).tobytes().hex() for frame in frames]
    assert starts == ["b01e0a84c68443d8", "f4605e820a40a450"]
    assert coding.decode(1.0 - 2 * frames) == AIR_BLOCK
    assert (rrc.frame_number(AIR_BLOCK), operators_in(AIR_BLOCK)) == (2784, ["460-01"])


@pytest.mark.kernel
@pytest.mark.parametrize("generators", [(0o7, 0o5), (0o133, 0o171), (0o561, 0o753)])
def test_viterbi_finds_the_likeliest_word(simd_target, generators):
    length, bits = generators[0].bit_length(), np.unpackbits(np.arange(256, dtype=np.uint8))
    reversed_ = [int(f"{generator:b}"[::-1], 2) for generator in generators]
    encoder = fec.cc_encoder_make(8, length, 2, reversed_, 0, fec.CC_TERMINATED)
    coded = through(fec.encoder(encoder, 1, 1), [bits], [np.uint8])[0].data()
    words = 1.0 - 2 * coded.reshape(-1, 2 * (7 + length))
    assert len(words) == 256
    for soft in gaussian(0, 20, 7 + length).view(np.float32):
        decoded = _native.Viterbi(generators).decode(soft.reshape(-1, 2))
        assert np.packbits(decoded).tolist() == [np.argmax(words @ soft)]


@needs_signals
def test_every_block_from_the_air_passes():
    bits = np.unpackbits(np.fromfile(SIGNALS / "wcdma_pccpch_offair.bits", np.uint8))
    result, messages = decode(1.0 - 2 * bits)
    mibs = [bytes(message["data"]) for message in messages if message["sfn"] % 8 == 0]
    assert [operators_in(block) for block in mibs] == [["460-01"]] * 449
    assert result == {"blocks": 1799, "crc_passed": 1799, "sfn": 2278, "plmn": ["460-01"]}


def test_our_own_blocks_are_as_pycrate_would_write_them():
    message, types = definitions().Class_definitions.BCCH_BCH_Message, definitions()
    for sfn in (4094, 8):
        message.from_uper(rrc.own_block(sfn))
        assert message.to_uper() == rrc.own_block(sfn)
        assert message.get_val()["message"]["sfn-Prime"] == sfn // 2
    mib = types.InformationElements.MasterInformationBlock
    parsers = mib, types.InformationElements.SysInfoType7
    for parser, sib in zip(parsers, message.get_val()["message"]["payload"][1], strict=True):
        number, bits = sib["sib-Data-variable"]
        data = (number << -bits % 8).to_bytes(-(-bits // 8), "big")
        parser.from_uper(data)
        assert parser.to_uper() == data
    (listed,) = mib.get_val()["sibSb-ReferenceList"]
    assert listed["sibSb-Type"][0] == "sysInfoType7"
    assert listed["scheduling"]["scheduling"]["sib-Pos"] == ("rep8", 0)
    assert operators_in(rrc.own_block(8)) == ["001-01"]


@pytest.mark.parametrize("choice", ["completeSIB-List", "completeSIB"])
@pytest.mark.parametrize("with_first", [True, False])
def test_a_shared_cell_names_all_its_operators(choice, with_first):
    others = [{"mnc": [0, 7]}, {"mcc": [3, 1, 0], "mnc": [2, 6, 0]}]
    shared = {"multiplePLMN-List": {"mibPLMN-Identity": with_first, "multiplePLMNs": others}}
    late = {"v690NonCriticalExtensions": {"masterInformationBlock-v690ext": shared}}
    expected = ["460-01"] * with_first + ["460-07", "310-260"]
    assert operators_in(with_mib(lambda mib: mib | late, choice)) == expected


def drawn(kind, draw):
    """A random value of one of pycrate's types, with short lists and no late extension."""
    if kind.TYPE == "SEQUENCE":
        parts = [part for name, part in kind._cont.items() if not name.startswith("v860")]
        return {p._name: drawn(p, draw) for p in parts if not p._opt or draw.random() < 0.7}
    if kind.TYPE == "CHOICE":
        name = draw.choice(kind._root)
        return name, drawn(kind._cont[name], draw)
    if kind.TYPE in ("SEQUENCE OF", "BIT STRING"):
        size = min(kind._const_sz.lb + draw.randrange(3), kind._const_sz.ub)
        if kind.TYPE == "BIT STRING":
            return draw.getrandbits(size), size
        return [drawn(kind._cont, draw) for _ in range(size)]
    if kind.TYPE == "INTEGER":
        return draw.randint(kind._const_val.lb, kind._const_val.ub)
    if kind.TYPE == "ENUMERATED":
        return draw.choice(kind._root)
    return {"NULL": 0, "BOOLEAN": draw.random() < 0.5}[kind.TYPE]


def named_by(mib):
    (core,) = asn1.plain(mib)["plmn-Type"].values()
    if not (core and "plmn-Identity" in core):
        return []
    extension = mib.get("v690NonCriticalExtensions", {}).get("masterInformationBlock-v690ext", {})
    shared = extension.get("multiplePLMN-List", {"mibPLMN-Identity": True, "multiplePLMNs": []})
    named = asn1.operators([core["plmn-Identity"], *shared["multiplePLMNs"]])
    return named[not shared["mibPLMN-Identity"] :]


def test_the_operators_are_read_from_any_block_that_pycrate_writes():
    message = definitions().Class_definitions.BCCH_BCH_Message
    mib_type = definitions().InformationElements.MasterInformationBlock
    draw, references, payloads = random.Random(0), set(), set()
    for _ in range(2500):
        block, mib = drawn(message, draw), drawn(mib_type, draw)
        (payload, content), data = block["message"]["payload"], mib_type.to_uper(mib)
        if len(data) > 26:
            continue
        number, bits, expected = int.from_bytes(data, "big"), 8 * len(data), named_by(mib)
        if payload == "completeSIB":
            content["sib-Type"] = "masterInformationBlock"
            content["sib-Data-fixed"] = number << 226 - bits, 226
        elif "omplete" in payload:
            sibs = content if isinstance(content, list) else content["completeSIB-List"]
            for sib in sibs:
                sib["sib-Type"] = "systemInformationBlockType7"
            sibs[-1] |= {"sib-Type": "masterInformationBlock", "sib-Data-variable": (number, bits)}
        else:
            expected = None
        assert operators_in(message.to_uper(block)) == expected
        payloads.add(payload)
        if expected and expected != named_by(
            {"plmn-Type": mib["plmn-Type"]}
        ):  # after the references
            references |= {listed["sibSb-Type"][0] for listed in mib["sibSb-ReferenceList"]}
    assert (len(payloads), len(references)) == (16, 32)


def test_other_blocks_name_no_operator():
    assert operators_in(with_mib(lambda mib: mib | {"plmn-Type": ("spare", 0)})) == []
    assert operators_in(rrc.own_block(2)) is None
    noise = np.random.default_rng(0)
    for kept in [0, 3, 4, 6] * 50:
        named = operators_in(AIR_BLOCK[:kept] + noise.bytes(31 - kept))
        assert named is None or all(name.replace("-", "").isdigit() for name in named)


def test_the_decoder_pairs_the_frames_and_counts_the_lost_blocks():
    soft = soft_frames(5, 14)
    soft[1:3], soft[7:9] = np.nan, gaussian(0, 2, 270).real
    result, messages = decode(soft)
    assert result == {"blocks": 6, "crc_passed": 4, "sfn": 16, "plmn": ["001-01"]}
    assert [message["sfn"] for message in messages] == [8, 10, 14, 16]
    assert messages[0]["plmn"] == ["001-01"]
    assert bytes(messages[0]["data"]) == rrc.own_block(8).ljust(31, b"\0")


def test_silence_passes_no_block_and_another_cell_is_not_given_the_last_ones_operator():
    assert decode(np.zeros((4, 270)))[0]["crc_passed"] == 0
    soft = np.r_[soft_frames(0, 3), soft_frames(3, 3)]
    for cell, plmn in ((7, ["001-01"]), (8, None)):
        expected = {"blocks": 2, "crc_passed": 2, "sfn": 4, "plmn": plmn}
        assert decode(soft, {0: 7, 3: cell})[0] == expected


def test_the_pccpch_is_added_on_its_code_where_the_sch_is_off():
    def common_beam(**settings):
        sender = wcdma.transmitter(9, beamformed=True, **settings)
        return through(sender, [prbs23(1260)], [np.complex64] * 2)[1].data().reshape(3, -1)

    added = (common_beam(broadcast=True) - common_beam()) * codes.scrambling_chips(9).conj()
    symbols = np.zeros((3, 15, 10), complex)
    symbols[..., 1:] = soft_frames(0, 3).reshape(3, 15, 9, 2) @ [1, 1j] * (10**-0.2 / 2) ** 0.5
    expected = np.kron(symbols.reshape(3, -1), np.repeat([1, -1], 128))
    np.testing.assert_allclose(added, expected, atol=1e-5)
    sender = wcdma.transmitter(broadcast=True, users=0)
    chips = through(sender, [prbs23(840)])[0].data()
    assert power(chips) == pytest.approx(1, abs=0.02) and abs(chips).max() <= sender.peak


def test_the_rake_gathers_early_and_late_paths_in_fast_fading(simd_target):
    """One of these paths alone has an Eb/N0 of 0 dB, and so a raw error rate of 0.15."""
    chips = through(wcdma.transmitter(300, broadcast=True), [prbs23(420 * 8)])[0].data()
    samples = through_paths(np.pad(chips, (0, 60)), [0, 60, 150], [0, 0, 0], 400 / 3.84e6, 3)[60:]
    soft = through(wcdma.pccpch_demodulator(300), [samples], [np.float32])[0].data()
    assert np.mean(soft * soft_frames(0, 8).ravel() < 0) < 0.07
    assert decode(soft)[0]["crc_passed"] == 4
