"""Describes what users can depend on, as nested dictionaries. It uses public names alone, so it
reads any release. `scripts/pin_release.py` stores its answers in tests/surface."""

import argparse
import contextlib
import importlib
import inspect
import json
import lzma
import re
from unittest import mock

import numpy as np
import pmt
import yaml
from equalizers_support import Packets
from gnuradio import blocks, digital, gr, kalmanchan
from gnuradio.kalmanchan import cli
from grc_support import load_platform, make_block, new_block
from support import ROOT, gaussian, kalmanchan_json, run

STORED = ROOT / "tests" / "surface" / "stored"
PACKAGES = ("", "adapt", "channel", "dsp", "equalizers", "io", "sim")
PACKAGES += ("cdma2000", "doubly", "lte", "mcdscdma", "wcdma")

# What the scheduler and the private base classes call. No user's program does.
_PLUMBING = {
    *("batch", "begin_stream", "chunks", "convert", "emit", "groups_done", "input_tags"),
    *("move_tags", "pass_tags", "process", "process_frames", "process_subframes", "report"),
    *("start_run", "step", "tag", "take", "take_error"),
    *dir(gr.basic_block("any", [], [])),
    *dir(gr.basic_block("any", [], []).gateway),
    *dir(blocks.copy(1)),
    *dir(gr.hier_block2),
    *dir(tuple),
}

# The options of `tx` for each stored signal, and its sample rate.
SIGNALS = {
    "lte": ("--n-prb 6 --duration 0.03", 1.92e6),
    "cdma2000": ("--duration 0.06", 2.4576e6),
    "wcdma": ("--duration 0.03", 7.68e6),
    "mcdscdma": ("--duration 0.3", 223.2e3),
    "tmp": ("--duration 0.015", 2e6),
    "fmp": ("--duration 0.015", 2e6),
}
EXCERPT = slice(None, None, 97)  # of a signal, kept at full precision
PAYLOAD = bytes(range(256))

# Each receiver of each link is in one of these. Those that learn from their own decisions amplify
# rounding, so they run until the SIMD targets agree to 0.07 dB.
_EM = "em-dedicated,combined-em,em-combined,em-joint"
SCENES = {
    "lte": "lte --n-prb 6 --snr 15 --duration 0.1 --runs 2 "
    "--rx kalman,kalman-causal,ekf,ekf-paper,ls,ls-subframe,lmmse,wiener,perfect",
    "cdma2000 learnt": "cdma2000 --snr 12 --duration 8 --runs 4 --rx kalman,kalman-pilot",
    "cdma2000 given": "cdma2000 --snr 12 --duration 0.2 --runs 2 "
    "--rx perfect,skf,skf-approx,rake,fir-block,fir-exact,fir-recursive,fir-swrls",
    "wcdma": "wcdma --snr -16 --duration 0.6 --warm-up 0.3 --runs 2 "
    f"--rx kalman,ls,combined,perfect,{_EM},{_EM.replace(',', '-smoother,')}-smoother",
    "mcdscdma": "mcdscdma --snr 10 --duration 8 --runs 2 "
    "--rx kalman,cross-coupled,known-ar,lms,perfect,correlator",
    "tmp learnt": "tmp --snr 15 --doppler 5000 --duration 0.6 --runs 4 --rx kalman",
    "tmp given": "tmp --snr 15 --duration 0.03 --runs 2 --rx pw,pdw,pdk,lcp,lcpd,lckp,ptp,perfect",
    "fmp learnt": "fmp --snr 15 --doppler 5000 --duration 0.6 --runs 4 --rx kalman",
    "fmp given": "fmp --snr 15 --duration 0.03 --runs 2 --rx pw,pdw,pdk,lcp,ptp,perfect",
}
SAVED_SWEEP = "sim lte --n-prb 6 --rx ls,kalman --snr 10,20 --duration 0.02 --runs 2 --jobs 1"
SAVED_FIGURE = "reproduce mcdscdma --figure 2 --jobs 1"


def changes(released, now, path=""):
    """What has gone from `released`, or is different. Additions do not count."""
    if not (isinstance(released, dict) and isinstance(now, dict)):
        return [] if released == now else [f"{path} was {released!r} and is {now!r}"]
    found = []
    for key, value in released.items():
        place = f"{path}/{key}"
        found += changes(value, now[key], place) if key in now else [f"{place} is gone"]
    return found


def keys_of(value):
    """The keys at every depth; those of a list's entries are merged."""
    if isinstance(value, dict):
        return {key: keys_of(item) for key, item in value.items()}
    merged = {}
    for item in value if isinstance(value, list) else ():
        merged |= keys_of(item)
    return merged


def _native_parameters(function):
    """pybind11 gives a signature only as the first line of the docstring."""
    listed = re.match(r"\w+\((.*)\) -> ", function.__doc__ or "")
    for part in re.split(r", (?=\w+: )", listed[1]) if listed and listed[1] else ():
        yield part.split(":")[0], "POSITIONAL_OR_KEYWORD", part.partition(" = ")[2] or None


def _python_parameters(function):
    for name, parameter in inspect.signature(function).parameters.items():
        given = parameter.default is not parameter.empty
        yield name, parameter.kind.name, repr(parameter.default)[:200] if given else None


def arguments_of(function):
    try:
        parameters = list(_python_parameters(function))
    except ValueError:
        parameters = list(
            _native_parameters(function.__init__ if _is_class(function) else function)
        )
    parameters = [parameter for parameter in parameters if parameter[0] != "self"]
    described = {"required": [n for n, kind, d in parameters if d is None and "VAR" not in kind]}
    for position, (name, kind, default) in enumerate(parameters):
        place = position if kind.startswith("POSITIONAL") else kind.lower()
        described[f"{name}="] = f"{place}: {default}"
    return described


def _is_class(value):
    return isinstance(value, type)


def _is_public(name):
    return not name.startswith("_") and name not in _PLUMBING


def _member(owner, name):
    member = getattr(owner, name)
    return arguments_of(member) if callable(member) else {}


def _public_object(value):
    if _is_class(value):
        members = {name: _member(value, name) for name in filter(_is_public, dir(value))}
        return {"()": arguments_of(value), **members}
    if callable(value):
        return {"()": arguments_of(value)}
    if isinstance(value, tuple | dict):
        return {str(entry): {} for entry in value}
    return {} if isinstance(value, str) else value


def python_names():
    described = {}
    for name in PACKAGES:
        package = importlib.import_module(f"gnuradio.kalmanchan.{name}".rstrip("."))
        described[name or "kalmanchan"] = {
            public: _public_object(getattr(package, public)) for public in package.__all__
        }
    return described


def _grc_ports(ports):
    streams = [port for port in ports if port.get("domain", "stream") == "stream"]
    shape = ("dtype", "vlen", "multiplicity", "optional", "hide")
    described = {
        str(n): ", ".join(str(port.get(key)) for key in shape) for n, port in enumerate(streams)
    }
    return described | {port["id"]: "message" for port in ports if port not in streams}


def grc_blocks():
    described = {}
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        parameters = {
            parameter["id"]: {
                "value": f"{parameter.get('dtype')}: {parameter.get('default')}",
                **{f"option {option}": {} for option in parameter.get("options", ())},
            }
            for parameter in block.get("parameters", ())
        }
        described[block["id"]] = {
            "parameters": parameters,
            "inputs": _grc_ports(block.get("inputs", ())),
            "outputs": _grc_ports(block.get("outputs", ())),
            "setters": {call.split("(")[0]: {} for call in block["templates"].get("callbacks", ())},
        }
    return described


def attributes(folder):
    """Of what each GRC block makes with its defaults, and of the public classes that are none."""

    def names(made):
        return {name: {} for name in filter(_is_public, dir(made)) if hasattr(made, name)}

    platform = load_platform()
    return {
        **{key: names(make_block(new_block(platform, key, folder))[0]) for key in grc_blocks()},
        "FadingLearner": names(kalmanchan.adapt.FadingLearner(1)),
        "IqFile": names(kalmanchan.io.IqFile(unpacked("payload.sigmf", folder))),
    }


def _command(parser):
    described = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            described |= {name: _command(inner) for name, inner in action.choices.items()}
            continue
        choices = {f"choice {choice}": {} for choice in action.choices or ()}
        for flag in action.option_strings or [action.dest]:
            described[flag] = {"value": f"{action.nargs}: {action.default!r}", **choices}
    # Python versions differ on whether a list of positional arguments counts as required.
    positional = [a for a in parser._actions if a.nargs == "*" and not a.option_strings]
    described["required"] = [a.dest for a in parser._actions if a.required or a in positional]
    return described


def flags():
    stop = mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=StopIteration
    )
    with stop as parse, contextlib.suppress(StopIteration):
        cli.main(["demo"])
    return _command(parse.call_args.args[0])


def unpacked(name, folder):
    (folder / name).write_bytes(lzma.decompress((STORED / f"{name}.xz").read_bytes()))
    return folder / name


def received(link, folder):
    return kalmanchan_json("rx", link, unpacked(f"{link}.cs8", folder), "--rate", SIGNALS[link][1])


def simulated(scene):
    return kalmanchan_json("sim", *SCENES[scene].split(), "--seed", 7, "--jobs", 1)


def _pmt_keys(value):
    if not pmt.is_dict(value):
        return {}
    keys = pmt.dict_keys(value)
    keys = [pmt.nth(n, keys) for n in range(pmt.length(keys))]
    return {str(key): _pmt_keys(pmt.dict_ref(value, key, pmt.PMT_NIL)) for key in keys}


def _watch(source, *chain, ports=()):
    """The keys of the tags, messages and reports of the last block of a chain."""
    top, block = gr.top_block(), chain[-1]
    top.connect(source, *chain)
    outputs, tag_sinks = block.output_signature(), []
    for port in range(max(outputs.max_streams(), 0)):
        tag_sinks.append(blocks.tag_debug(outputs.sizeof_stream_item(port), "", ""))
        tag_sinks[-1].set_display(False)
        tag_sinks[-1].set_save_all(True)
        top.connect((block, port), tag_sinks[-1])
    stores = {port: blocks.message_debug() for port in ports}
    for port, store in stores.items():
        top.msg_connect(block, port, store, "store")
    run(top)

    seen = {}
    for port, sink in enumerate(tag_sinks):
        seen |= {f"tag {t.key} on {port}": _pmt_keys(t.value) for t in sink.current_tags()}
    for port, store in stores.items():
        for n in range(store.num_messages()):
            seen.setdefault(f"port {port}", {}).update(_pmt_keys(store.get_message(n)))
    if hasattr(block, "status"):
        seen["status"] = keys_of(block.status)
    if hasattr(block, "result"):
        seen["result()"] = keys_of(block.result())
    return seen


def _link_reports(link, folder):
    samples = kalmanchan.io.IqFile(unpacked(f"{link}.cs8", folder)).read(0, 10**7)
    package, settings = getattr(kalmanchan, link, kalmanchan.doubly), [SIGNALS[link][1]]
    frame = [getattr(package, f"{link}_frame")()] if package is kalmanchan.doubly else []

    def watch(*chain, ports=("status",)):
        return _watch(blocks.vector_source_c(samples), *chain, ports=ports)

    def synchronizer():
        return package.synchronizer(*frame, *settings)

    ports = ("status", "channel", "mib")[: 2 + (link == "lte")]
    seen = {
        "synchronizer": watch(synchronizer()),
        "receiver": watch(package.receiver(*frame, *settings), ports=ports),
    }
    if link == "lte":
        for method in ("kalman", "ls", "ekf", "wiener"):
            seen[method] = watch(synchronizer(), package.channel_estimator(6, method=method))
        jump = np.r_[samples, samples, -samples, -samples] + gaussian(0, 4 * len(samples)) / 100
        chain = blocks.vector_source_c(jump), package.demodulator(6), package.adaptation(6)
        return seen | {"adaptation": _watch(*chain, ports=["status"])}
    uncombined = {"combined": False} if link == "mcdscdma" else {}
    seen["aligned"] = watch(synchronizer(), package.aligned_receiver(*frame, **uncombined))
    if link == "cdma2000":
        seen["turbo"] = watch(synchronizer(), package.aligned_receiver(coding="turbo"))
    return seen


def _shared_reports(folder):
    def tone():
        return blocks.vector_source_c(np.exp(0.1j * np.arange(20_000)) + gaussian(0, 20_000) / 10)

    qpsk, adapt, status = digital.constellation_qpsk(), kalmanchan.adapt, ["status"]
    bits = blocks.head(gr.sizeof_char, 8000)
    packets = blocks.vector_source_c(Packets(0.001, 40, 3, 40, settings=()).samples)
    restarting = kalmanchan.mcdscdma.tracker(method="cross-coupled", restart_each_frame=True)
    equalizer = kalmanchan.kalman_equalizer(4, 1, qpsk, [1, 1j] * 8)
    return {
        "adaptation": _watch(tone(), adapt.adaptation(1), ports=status),
        "channel_tracker": _watch(tone(), adapt.channel_tracker(1), ports=status),
        "ar_parameter_filter": _watch(tone(), adapt.ar_parameter_filter(), ports=status),
        "mcdscdma.tracker": _watch(tone(), restarting, ports=status),
        "kalman_equalizer": _watch(tone(), equalizer, ports=status),
        "ofdm_rx_kalman": _watch(packets, kalmanchan.ofdm_rx_kalman()),
        "error_rate_sink": _watch(
            kalmanchan.prbs_source(), bits, kalmanchan.error_rate_sink(), ports=["stats"]
        ),
    }


REPORTERS = (*SIGNALS, "shared")


def reports(name, folder):
    """The keys of tags, of messages, and of `status` and `result()`."""
    return _link_reports(name, folder) if name in SIGNALS else _shared_reports(folder)


def released(part):
    return json.loads((STORED.parent / "released.json").read_text())[part]
