"""Standard LTE downlinks with any schedule, and what the receiver makes of them."""

import numpy as np
from gnuradio import gr
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.lte import pbch
from gnuradio.kalmanchan.lte.cell import Cell
from gnuradio.kalmanchan.lte.downlink import allocation, control_region, dci, own_sibs
from gnuradio.kalmanchan.lte.downlink.carrier import Carrier
from gnuradio.kalmanchan.lte.downlink.encoder import Assignment, control_layout, subframe_parts
from gnuradio.kalmanchan.lte.transmitter import fixed_signals, modulated, pbch_part, with_parts
from support import gaussian, run

RNTI = 0x4601


def carrier_of(n_prb=6, ports=1, tdd=None, prefix="normal", cell_id=17, **phich):
    cell = Cell(cell_id, n_prb, ports, "tdd" if tdd else "fdd", cyclic_prefix=prefix)
    return Carrier(cell, tdd=tdd, **phich)


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def cfi_of(carrier, time):
    if carrier.has_pss(time % 10):
        return 1 if carrier.cell.n_prb == 6 else 2
    return 3


def _cces(carrier, time):
    return len(control_layout(carrier, time % 10, cfi_of(carrier, time))[1]) // 36


def for_user(carrier, time, seed=None, blocks=None, size=None, **fields):
    """By DCI 1A, on all resource blocks unless told otherwise. Returns no assignment where there is
    no shared channel."""
    cell, subframe = carrier.cell, time % 10
    if carrier.downlink_symbols(subframe) <= 3:
        return []
    where = allocation.range_value(cell.n_prb, blocks or range(cell.n_prb))
    usual = {"downlink": 1, "where": where, "process": time % 8, "new_data": time // 8 % 2}
    payload = dci.pack("1A", cell, **usual | fields)
    size = size or dci.grant_of("1A", payload, cell, RNTI, carrier.is_special(subframe)).size
    bits = np.random.default_rng(time if seed is None else seed).integers(2, size=size, dtype="u1")
    span = control_region.own_space(RNTI, subframe, _cces(carrier, time))[0]
    return [Assignment(RNTI, "1A", payload, span, bits)]


def for_all(carrier, time, message, blocks=range(6), **fields):
    row = next(n for n in range(27) if dci.BLOCK_BYTES[n][2] >= len(message))
    where = allocation.range_value(carrier.cell.n_prb, blocks)
    usual = {"downlink": 1, "where": where, "mcs": row, "power": 1}
    payload = dci.pack("1A", carrier.cell, **usual | fields)
    span = control_region.common_space(_cces(carrier, time))[0]
    bits = bits_of(message.ljust(dci.BLOCK_BYTES[row][2], b"\0"))
    return [Assignment(dci.SI_RNTI, "1A", payload, span, bits)]


def with_sib1(carrier, others):
    """A schedule."""
    sib1 = own_sibs.sib1(carrier)
    return lambda time: for_all(carrier, time, sib1) if time % 20 == 5 else others(time)


def grids_of(carrier, times, schedule, cfi=cfi_of, **settings):
    """[subframe, port, symbol, subcarrier]"""
    cell, fixed, grids = carrier.cell, fixed_signals(carrier.cell, carrier), []
    for time in times:
        frame, subframe = divmod(time, 10)
        parts = []
        if carrier.downlink_symbols(subframe):
            parts = subframe_parts(
                carrier, subframe, cfi(carrier, time), schedule(time), **settings
            )
        if subframe == 0:
            mib = pbch.Mib(cell.n_prb, frame % 1024, carrier.phich_extended, carrier.phich_resource)
            parts.append(pbch_part(cell, mib))
        grids.append(with_parts(fixed[subframe], parts))
    return np.array(grids)


def on_air(carrier, grids, snr_db=35):
    """With an echo, a carrier offset and noise."""
    cell = carrier.cell
    samples = np.exp(1j * np.arange(cell.ports)) @ np.hstack([modulated(g, cell) for g in grids])
    samples = samples + 0.3j * np.roll(samples, 1)
    samples *= np.exp(2j * np.pi * 1100 / lte.samp_rate(cell.n_prb) * np.arange(len(samples)))
    return np.complex64(samples + 10 ** (-snr_db / 20) * gaussian(1, len(samples)))


def decoded(rate, *antennas, **settings):
    """The receiver's status, and its blocks as {(time, RNTI): bytes}."""
    top, found = gr.top_block(), {}
    receiver = lte.receiver(rate, rx_antennas=len(antennas), **{"rnti": RNTI} | settings)
    receiver._listen(lambda b: found.update({(10 * b.sfn + b.subframe, b.rnti): b.data}))
    for port, samples in enumerate(antennas):
        top.connect(array_source(samples), (receiver, port))
    run(top)
    return receiver.status, found


def sent_in(times, schedule):
    return {
        (time % 10240, one.rnti): np.packbits(one.bits).tobytes()
        for time in times
        for one in schedule(time)
    }


def heard_of(carrier, times, schedule, snr_db=35, **settings):
    samples = on_air(carrier, grids_of(carrier, times, schedule), snr_db)
    return decoded(lte.samp_rate(carrier.cell.n_prb), samples, **settings)
