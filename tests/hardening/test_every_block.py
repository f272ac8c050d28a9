"""Takes every block through the faults that users meet in other modules."""

import functools
import gc
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.blocks.flowgraph import discard
from hardening_case import SOURCES_AND_SINKS, assert_goes_on
from support import ROOT, run, tag_offsets, through

CASES = {
    case.name: case
    for path in sorted(Path(__file__).parent.glob("cases_*.py"))
    for case in runpy.run_path(str(path))["CASES"]
}


def cases(wanted=lambda case: True):
    return pytest.mark.parametrize(
        "case",
        [
            pytest.param(case, id=name, marks=pytest.mark.xdist_group(name))
            for name, case in CASES.items()
            if wanted(case)
        ],
    )


@functools.lru_cache(maxsize=2)
def inputs_of(name):
    return CASES[name].inputs()


def outputs_for(case, inputs, **settings):
    return [
        sink.data() for sink in through(case.make(), inputs, case.outputs, case.tags, **settings)
    ]


@functools.lru_cache(maxsize=2)
def good_outputs(name):
    outputs = outputs_for(CASES[name], inputs_of(name))
    assert len(outputs[0]) > 4 and all(np.isfinite(output).all() for output in outputs)
    return outputs


def sources_of(case, inputs, laps=1):
    return [[array_source(x, None if port else case.tags, laps)] for port, x in enumerate(inputs)]


def wire(top, made, sources, sinks):
    chain = made if isinstance(made, list) else [made]
    for port, source in enumerate(sources):
        top.connect(*source, (chain[0], port))
    if len(chain) > 1:
        top.connect(*chain)
    for port, sink in enumerate(sinks):
        top.connect((chain[-1], port), sink)


@cases()
def test_the_output_is_the_same_for_any_chunk_size(case):
    inputs = inputs_of(case.name)
    chopped = outputs_for(case, inputs, max_items=max(3, len(inputs[0]) // 1000 | 1))
    np.testing.assert_equal(chopped, good_outputs(case.name))
    share = min(1, 1500 / len(inputs[0]))
    start = [items[: round(share * len(items))] for items in inputs]
    np.testing.assert_equal(outputs_for(case, start, max_items=1), outputs_for(case, start))


@cases(lambda case: case.rate)
def test_the_last_items_are_flushed_and_tags_keep_their_items(case):
    made, inputs, top = case.make(), inputs_of(case.name), gr.top_block()
    sources = sources_of(case, inputs)
    if case.tag_step:
        every = case.tag_step * max(1, len(inputs[0]) // case.tag_step // 7)
        size = sources[0][0].output_signature().sizeof_stream_item(0)
        sources[0].append(blocks.stream_to_tagged_stream(size, 1, every, "mark"))
    sinks = [array_sink(item) for item in case.outputs]
    wire(top, made, sources, sinks)
    run(top)
    assert len(sinks[0].data()) == round(case.rate * len(inputs[0]))
    if case.tag_step:
        marked = [round(case.rate * offset) for offset in range(0, len(inputs[0]), every)]
        assert sorted(tag_offsets(sinks[0], "mark")) == marked


@cases()
@pytest.mark.parametrize("ending", ["input", "output"])
def test_it_starts_over_after_a_run_that_ended_in_mid_frame(case, ending, capfd):
    made, inputs, good = case.make(), inputs_of(case.name), good_outputs(case.name)
    top, sinks = (
        gr.top_block(),
        [blocks.null_sink(np.dtype(kind).itemsize) for kind in case.outputs],
    )
    if ending == "input":
        sources = sources_of(case, [items[: 3 * len(items) // 17] for items in inputs])
    else:
        sources = sources_of(case, inputs)
        sinks = [blocks.head(np.dtype(kind).itemsize, 3) for kind in case.outputs]
        for head in sinks:
            discard(top, head)
    wire(top, made, sources, sinks)
    run(top)
    top.disconnect_all()
    again = [sink.data() for sink in through(made, inputs, case.outputs, case.tags)]
    assert len(again[0]) == pytest.approx(len(good[0]), rel=0 if case.rate else 0.3)
    assert case.is_random or case.recovered(good, again)
    assert "buffer" not in capfd.readouterr().out


@cases()
@pytest.mark.parametrize("gain", [0, np.nan, np.inf, 1e9, 1e-9])
def test_it_recovers_from_a_spoilt_stretch(case, gain):
    first, *others = inputs_of(case.name)
    spoilt, stretch = first.copy(), slice(len(first) // 5, 3 * len(first) // 10)
    if first.dtype.kind in "iu":
        spoilt[stretch] = 255 if gain else 0
    else:
        with np.errstate(all="ignore"):
            spoilt[stretch] *= np.float32(gain)
    assert case.recovered(good_outputs(case.name), outputs_for(case, [spoilt, *others]))


@cases(lambda case: case.any_level)
@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_the_level_does_not_matter(case, gain):
    first, *others = inputs_of(case.name)
    scaled = outputs_for(case, [first * np.float32(gain), *others])
    assert case.recovered(good_outputs(case.name), scaled)


@cases()
def test_it_goes_on_after_setters_a_lock_and_a_restart_with_no_reference_kept(case):
    top = gr.top_block()
    sinks = [blocks.null_sink(np.dtype(item).itemsize) for item in case.outputs]
    sources = sources_of(case, inputs_of(case.name), laps=100_000)
    made = case.make()
    wire(top, made, sources, sinks)
    made = made if case.setters else None
    del sources
    gc.collect()

    def disturb():
        if case.setters:
            case.setters(made)
        top.lock()
        top.unlock()

    enough = len(good_outputs(case.name)[0]) // 4
    assert_goes_on(top, lambda: sinks[0].nitems_read(0), enough, disturb)


def test_every_block_with_a_stream_has_a_case():
    def has_stream(ports):
        return any(port.get("domain", "stream") == "stream" for port in ports or ())

    described = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    covered = {f"kalmanchan_{name}" for case in CASES.values() for name in case.covers}
    wanted = {
        block["id"]
        for block in described
        if has_stream(block.get("inputs")) or has_stream(block.get("outputs"))
    }
    assert wanted - covered == {f"kalmanchan_{name}" for name in SOURCES_AND_SINKS}
    assert covered <= {block["id"] for block in described}
