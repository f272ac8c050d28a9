id: kalmanchan_cdma2000_despreader
label: cdma2000 Despreader
category: '[Kalmanchan]/Parts/cdma2000'
flags: [python]

parameters:
-   id: tx_antennas
    label: Transmit antennas
    dtype: int
    default: '1'
    hide: part

inputs:
-   label: chips
    domain: stream
    dtype: complex
    multiplicity: ${ tx_antennas }
-   label: variance
    domain: stream
    dtype: float
    multiplicity: ${ tx_antennas }

outputs:
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ 25 * tx_antennas }
-   label: variance
    domain: stream
    dtype: float
    vlen: ${ tx_antennas }
    optional: true

asserts:
- ${ 1 <= tx_antennas <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.despreader(${tx_antennas})

documentation: >-
    Descrambles and despreads an equalizer's chips. Each output item holds the 25 symbols of each
    antenna, unbiased and of unit power, and each antenna's error variance. The first chip starts a
    PN period.

file_format: 1
