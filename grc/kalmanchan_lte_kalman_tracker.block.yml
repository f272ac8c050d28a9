id: kalmanchan_lte_kalman_tracker
label: LTE Kalman Tracker
category: '[Kalmanchan]/Parts/LTE'
flags: [python, cpp]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: ports
    label: Most ports
    dtype: int
    default: '1'
    options: ['1', '2', '4']
-   id: look_ahead
    label: Look ahead
    dtype: bool
    default: 'True'

inputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }

outputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
-   label: channel
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb * ports }
-   label: variance
    domain: stream
    dtype: float

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ ports in (1, 2, 4) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.kalman_tracker(${n_prb}, ${ports}, ${look_ahead})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/lte_kalman_tracker.h>']
    declarations: kalmanchan::lte_kalman_tracker::sptr ${id};
    make: |-
        this->${id} = kalmanchan::lte_kalman_tracker::make(${n_prb}, ${ports}, ${look_ahead});
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']
    translations: {'True': 'true', 'False': 'false'}

documentation: >-
    Smooths the channel of each subframe with the model from an LTE Adaptation block, which must
    come before it. With look-ahead, a subframe waits for the next eight.


    Outputs: the input symbols; their channel as [port][subcarrier]; and each symbol's variance of
    noise plus channel error. Most ports is the most that a cell may have.

file_format: 1
