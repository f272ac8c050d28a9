id: kalmanchan_cdma2000_packet_encoder
label: cdma2000 Packet Encoder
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

inputs:
-   label: payload
    domain: stream
    dtype: byte

outputs:
-   label: bits
    domain: stream
    dtype: byte

asserts:
- ${ 1 <= tx_antennas <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.packet_encoder('${modulation}', ${tx_antennas})

documentation: >-
    Adds a CRC to every 386 bits (QPSK) or 770 bits (16-QAM), encodes them with the rate-1/5 turbo
    code, and interleaves and punctures them to fill 3 or 4 Walsh codes for 2.5 ms.

file_format: 1
