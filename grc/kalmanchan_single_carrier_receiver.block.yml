id: kalmanchan_single_carrier_receiver
label: Single-Carrier Receiver
category: '[Kalmanchan]/Equalizers'
flags: [python, cpp]

parameters:
-   id: sps
    label: Samples per symbol
    dtype: real
    default: '2'
-   id: constellation
    label: Constellation
    dtype: raw
    default: '[1+1j, 1-1j, -1+1j, -1-1j]'
-   id: preamble
    label: Preamble
    dtype: complex_vector
    default: '[]'
-   id: header_length
    label: Header length
    dtype: int
    default: '0'
    hide: ${ 'none' if header_length else 'part' }
-   id: header_constellation
    label: Header constellation
    dtype: raw
    default: '[1, -1]'
    hide: ${ 'none' if header_length else 'all' }
-   id: frame_length
    label: Frame length
    dtype: int
    default: '0'
    hide: ${ 'none' if frame_length else 'part' }
-   id: max_offset
    label: Largest offset (cycles/symbol)
    dtype: real
    default: '0.05'
    hide: part
-   id: span
    label: Channel span (symbols)
    dtype: int
    default: '8'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
-   label: variance
    domain: stream
    dtype: float
    optional: true
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ span if sps == 1 else 2 * span }
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= sps <= 256 }
- ${ len(preamble) == 0 or 11 <= len(preamble) <= 4096 }
- ${ header_length >= 0 }
- ${ frame_length == 0 or frame_length >= len(preamble) + header_length }
- ${ 0 <= max_offset <= 0.25 }
- ${ 8 <= span <= 64 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.single_carrier_receiver(${sps}, ${constellation}, ${preamble},
            header_constellation=${ header_constellation if header_length() else None }, header_length=${header_length},
            frame_length=${frame_length}, max_offset=${max_offset}, span=${span})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/single_carrier_receiver.h>']
    declarations: kalmanchan::single_carrier_receiver::sptr ${id};
    make: |-
        <% listed = lambda values: ', '.join(map('{{{0.real}, {0.imag}}}'.format, map(complex, values))) %>\
        <% points = lambda given: given.points() if hasattr(given, 'points') else given %>\
        kalmanchan::single_carrier_options ${id}_options;
        % if header_length():
        ${id}_options.header_constellation = {${ listed(points(header_constellation())) }};
        ${id}_options.header_length = ${header_length};
        % endif
        ${id}_options.frame_length = ${frame_length};
        ${id}_options.max_offset = ${max_offset};
        ${id}_options.span = ${span};
        this->${id} = kalmanchan::single_carrier_receiver::make(${sps},
            {${ listed(points(constellation())) }},
            {${ listed(preamble()) }},
            ${id}_options);
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']

documentation: >-
    Goes behind the matched filter, in place of the AGC, FLL, Correlation Estimator, clock recovery,
    equalizer and Costas Loop. It takes bursts or a stream at any level, finds the preambles, and
    follows the fading, the carrier and the clock. The samples per symbol need not be whole.


    Constellation: a Constellation Object, or a list of points. Preamble: 11 or more symbols at that
    scale; 32 or more work best. With [] it starts blind, and the output may be turned by any of the
    constellation's symmetries.


    Lengths are in symbols, and 0 means none. The header follows the preamble. Give the frame length,
    preamble included, if the data can spell a short preamble by chance.


    Outputs: one soft symbol for each one sent, its error variance, and the channel's response. To
    use the taps, connect the variance too. Symbol 0 of each preamble has the tag frame_start, with
    the frame's snr_db and offset. The status port gives tracking, snr_db, locked, frames,
    phase_walk_deg, and doppler and offset in cycles per symbol.

file_format: 1
