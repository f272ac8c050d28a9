id: kalmanchan_cdma2000_spreader
label: cdma2000 Spreader
category: '[Kalmanchan]/Parts/cdma2000'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [qpsk, 16qam]
    option_labels: [QPSK, 16-QAM]
-   id: code_count
    label: Walsh codes
    dtype: int
    default: '25'
-   id: tx_antennas
    label: Transmit antennas
    dtype: int
    default: '1'
    hide: part

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: chips
    domain: stream
    dtype: complex
    multiplicity: ${ tx_antennas }

asserts:
- ${ 1 <= code_count <= 25 }
- ${ 1 <= tx_antennas <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.spreader('${modulation}', ${code_count}, ${tx_antennas})

documentation: >-
    Maps bits onto the first so many of the 25 data codes, fills the others with random symbols,
    adds the pilot and scrambles with the short PN sequence. Time runs slowest in the input, then
    the antenna, then the code.

file_format: 1
