id: kalmanchan_wcdma_pccpch_demodulator
label: WCDMA P-CCPCH Demodulator
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: scrambling_code
    label: Scrambling code
    dtype: int
    default: '0'

inputs:
-   label: chips
    domain: stream
    dtype: complex

outputs:
-   label: soft bits
    domain: stream
    dtype: float

asserts:
- ${ 0 <= scrambling_code <= 511 }

templates:
    imports: from gnuradio import kalmanchan
    make: kalmanchan.wcdma.pccpch_demodulator(${scrambling_code})

documentation: >-
    Gives the P-CCPCH's soft bits for the WCDMA BCH Decoder: 270 a frame, and positive means 0. It
    takes one matched-filtered sample per chip, starting with a frame, as the WCDMA Synchronizer
    gives.


    It is a RAKE on the P-CPICH that finds its own paths, up to 128 chips early or late. It does not
    undo transmit diversity.

file_format: 1
