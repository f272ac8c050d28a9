id: kalmanchan_cdma2000_packet_decoder
label: cdma2000 Packet Decoder
category: '[Kalmanchan]/Parts/cdma2000'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [qpsk, 16qam]
    option_labels: [QPSK, 16-QAM]
-   id: tx_antennas
    label: Transmit antennas
    dtype: int
    default: '1'
    hide: part
-   id: iterations
    label: Iterations
    dtype: int
    default: '8'
-   id: search
    label: Search for packets
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   label: soft bits
    domain: stream
    dtype: float

outputs:
-   label: payload
    domain: stream
    dtype: byte

asserts:
- ${ 1 <= tx_antennas <= 4 }
- ${ 1 <= iterations <= 64 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.packet_decoder('${modulation}', ${tx_antennas}, ${iterations},
            ${search})

documentation: >-
    Decodes turbo-coded packets from log-likelihood ratios, and stops iterating once the CRC holds.
    A packet that fails is given out too, with a tag named crc_failed.


    Search for packets is for a stream that starts or resumes at any PN period, as after the
    cdma2000 Synchronizer.

file_format: 1
