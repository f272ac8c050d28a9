id: kalmanchan_kalman_equalizer
label: Kalman Equalizer
category: '[Kalmanchan]/Equalizers'
flags: [python, cpp]

parameters:
-   id: num_taps
    label: Number of taps
    dtype: int
    default: '16'
-   id: sps
    label: Samples per symbol
    dtype: int
    default: '1'
-   id: constellation
    label: Constellation
    dtype: raw
    default: '[1+1j, 1-1j, -1+1j, -1-1j]'
-   id: training_sequence
    label: Training sequence
    dtype: complex_vector
    default: '[(1+1j) * 1j**(n * n // 8) for n in range(32)]'
-   id: training_start_tag
    label: Training start tag
    dtype: string
    default: corr_est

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
    vlen: ${ num_taps }
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= sps <= 16 }
- ${ 1 <= num_taps <= 64 * sps }
- ${ len(training_sequence) == 0 or len(training_sequence) >= 8 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.kalman_equalizer(${num_taps}, ${sps}, ${constellation}, ${training_sequence}, ${training_start_tag})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/kalman_equalizer.h>']
    declarations: kalmanchan::kalman_equalizer::sptr ${id};
    make: |-
        <% listed = lambda values: ', '.join(map('{{{0.real}, {0.imag}}}'.format, map(complex, values))) %>\
        <% points = constellation().points() if hasattr(constellation(), 'points') else constellation() %>\
        this->${id} = kalmanchan::kalman_equalizer::make(${num_taps}, ${sps},
            {${ listed(points) }},
            {${ listed(training_sequence()) }},
            ${ __import__('json').dumps(training_start_tag()) });
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']

documentation: >-
    Takes the place of Linear Equalizer or Decision Feedback Equalizer, for bursts or a continuous
    signal. It tracks the channel and the carrier, and has no step size to set. If your tags come
    from a correlator, Single-Carrier Receiver will find more frames.


    Constellation: a Constellation Object, or a list of points. Training sequence: the symbols, at
    that scale, that follow each start tag; 32 or more work best. With [] it starts blind. Number of
    taps: the echoes must span fewer samples than this, and a tag may be so many samples late or early.


    Outputs: one soft symbol per symbol, its error variance, and the channel's response. To use the
    taps, connect the variance too. One start tag passes for each training that is found, on its
    symbol 0. The status port gives tracking, snr_db, locked, trainings, phase_walk_deg, and doppler
    and offset in cycles per symbol.

file_format: 1
