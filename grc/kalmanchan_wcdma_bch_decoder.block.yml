id: kalmanchan_wcdma_bch_decoder
label: WCDMA BCH Decoder
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

inputs:
-   label: soft bits
    domain: stream
    dtype: float

outputs:
-   id: status
    domain: message
    optional: true

templates:
    imports: from gnuradio import kalmanchan
    make: kalmanchan.wcdma.bch_decoder()

documentation: >-
    Decodes the broadcast channel from the P-CCPCH's soft bits: 270 a frame, positive for 0, starting
    with an even or an odd frame.


    For each block that passes its CRC, the status port gives blocks and crc_passed (counts), sfn
    (the frame number), plmn (the operators) and data (the block).

file_format: 1
