id: kalmanchan_lte_equalizer
label: LTE Equalizer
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
-   id: rx_antennas
    label: Receive antennas
    dtype: int
    default: '1'
    hide: part
-   id: cancel_ici
    label: Cancel ICI
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [When it pays, Never]
    hide: part

inputs:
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
-   label: grid2
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
    hide: ${ rx_antennas < 2 }
-   label: channel2
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb * ports }
    hide: ${ rx_antennas < 2 }
-   label: variance2
    domain: stream
    dtype: float
    hide: ${ rx_antennas < 2 }
-   label: grid3
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
    hide: ${ rx_antennas < 3 }
-   label: channel3
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb * ports }
    hide: ${ rx_antennas < 3 }
-   label: variance3
    domain: stream
    dtype: float
    hide: ${ rx_antennas < 3 }
-   label: grid4
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
    hide: ${ rx_antennas < 4 }
-   label: channel4
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb * ports }
    hide: ${ rx_antennas < 4 }
-   label: variance4
    domain: stream
    dtype: float
    hide: ${ rx_antennas < 4 }

outputs:
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
-   label: variances
    domain: stream
    dtype: float
    vlen: ${ 12 * n_prb }
    optional: true

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ ports in (1, 2, 4) }
- ${ 1 <= rx_antennas <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.equalizer(${n_prb}, ${ports}, ${rx_antennas}, ${cancel_ici})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/lte_equalizer.h>']
    declarations: kalmanchan::lte_equalizer::sptr ${id};
    make: |-
        this->${id} = kalmanchan::lte_equalizer::make(${n_prb}, ${ports}, ${rx_antennas}, ${cancel_ici});
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']
    translations: {'True': 'true', 'False': 'false'}

documentation: >-
    Equalizes each subcarrier and combines transmit diversity. The inputs are a channel estimator's
    outputs, for each antenna in turn; antennas are combined by MRC.


    The Kalman tracker marks where inter-carrier interference (ICI) is worth cancelling.


    Gives unbiased symbols and their error variances. An element with no symbol (a pilot, a guard,
    an erasure) is 0, with infinite variance.

file_format: 1
