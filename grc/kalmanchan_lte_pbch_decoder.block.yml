id: kalmanchan_lte_pbch_decoder
label: LTE PBCH Decoder
category: '[Kalmanchan]/Parts/LTE'
flags: [python]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]

inputs:
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
-   label: variances
    domain: stream
    dtype: float
    vlen: ${ 12 * n_prb }

outputs:
-   label: decoded
    domain: stream
    dtype: byte
    optional: true
-   id: mib
    domain: message
    optional: true

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.pbch_decoder(${n_prb})

documentation: >-
    Reads the MIB of every frame from the equalizer's outputs, and publishes those that pass their
    CRC. A frame that fails alone is combined with those before it.


    The optional output has one byte per frame: 1 if it decoded alone, 2 if it needed combining, 0
    if it failed.

file_format: 1
