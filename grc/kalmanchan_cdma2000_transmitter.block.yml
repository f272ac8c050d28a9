id: kalmanchan_cdma2000_transmitter
label: cdma2000 Transmitter
category: '[Kalmanchan]/Links'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [qpsk, 16qam]
    option_labels: [QPSK, 16-QAM]
-   id: coding
    label: Coding
    dtype: enum
    default: none
    options: [none, turbo]
    option_labels: [None (25 codes), Turbo (one user)]
-   id: tx_antennas
    label: Transmit antennas
    dtype: int
    default: '1'
    hide: part
-   id: samples_per_chip
    label: Samples per chip
    dtype: int
    default: '1'
    options: ['1', '2']
    option_labels: [1 (no pulse), 2 (root raised cosine)]

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ tx_antennas }

asserts:
- ${ 1 <= tx_antennas <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.transmitter('${modulation}', '${coding}', ${tx_antennas},
            ${samples_per_chip})

documentation: >-
    The 1xEV-DV downlink at 1.2288 Mchip/s: a pilot with a tenth of the power, and 25 Walsh codes of
    32 chips. The input is bits, one per byte. The total power is one.


    Without coding the bits fill all 25 codes. With turbo coding they are one user's packets, of 386
    bits for QPSK or 770 for 16-QAM every 2.5 ms, and the other codes carry random symbols.


    Set samp_rate to 1.2288e6 times the samples per chip. Use 2 for a radio or a file, and 1 for the
    cdma2000 Chip Channel. The cdma2000 Receiver takes either.

file_format: 1
