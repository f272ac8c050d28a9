id: kalmanchan_cdma2000_demapper
label: cdma2000 Demapper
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
-   id: soft
    label: Output
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [Bits, Log-likelihood ratios]

inputs:
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ 25 * tx_antennas }
-   label: variance
    domain: stream
    dtype: float
    vlen: ${ tx_antennas }

outputs:
-   label: bits
    domain: stream
    dtype: ${ 'float' if soft else 'byte' }

asserts:
- ${ 1 <= code_count <= 25 }
- ${ 1 <= tx_antennas <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.demapper('${modulation}', ${code_count}, ${tx_antennas}, ${soft})

documentation: >-
    Gives the bits of the first so many data codes, or their log-likelihood ratios, which are above
    zero for a 0 and weighted by the symbols' variances. Packets take 3 codes with QPSK and 4 with
    16-QAM.

file_format: 1
