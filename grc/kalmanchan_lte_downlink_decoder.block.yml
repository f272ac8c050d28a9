id: kalmanchan_lte_downlink_decoder
label: LTE Downlink Decoder
category: '[Kalmanchan]/Parts/LTE'
flags: [python]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: rnti
    label: RNTI
    dtype: raw
    default: None
-   id: ue_category
    label: UE category
    dtype: int
    default: '4'
    options: ['1', '2', '3', '4', '5']
    hide: part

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
-   label: bits
    domain: stream
    dtype: byte
    optional: true
-   id: sibs
    domain: message
    optional: true
-   id: blocks
    domain: message
    optional: true

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ rnti is None or 1 <= rnti <= 0xFFF3 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.downlink_decoder(${n_prb}, ${rnti}, ue_category=${ue_category})

documentation: >-
    Decodes the control channels and the PDSCH from the equalizer's outputs: the system information,
    and the transport blocks of one user of your own transmitter. The LTE Transmitter's RNTI is
    0x1234 unless you change it. Bandwidth must be at least the cell's.


    The port sibs has each SIB when it is new or has changed. The port blocks has a PDU for every
    transport block that passes its CRC.


    The optional output has the user's blocks, a bit per byte. One whose first transmission fails is
    there too, with the tag crc_failed.

file_format: 1
