id: kalmanchan_lte_payload_demapper
label: LTE Payload Demapper
category: '[Kalmanchan]/Parts/LTE'
flags: [python]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [qpsk, 16qam, 64qam]
    option_labels: [QPSK, 16-QAM, 64-QAM]

inputs:
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }

outputs:
-   label: bits
    domain: stream
    dtype: byte
-   label: payload
    domain: stream
    dtype: complex
    optional: true

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.payload_demapper(${n_prb}, '${modulation}')

documentation: >-
    Turns equalized symbols back into the bits that went into the LTE Transmitter, one per byte.


    The optional output has the payload's symbols alone, for a constellation plot.

file_format: 1
