id: kalmanchan_wcdma_detector
label: WCDMA Detector
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: scrambling_code
    label: Scrambling code
    dtype: int
    default: '0'
-   id: dpch_code
    label: DPCH code
    dtype: int
    default: '10'
    hide: part
-   id: dpch_offset
    label: DPCH offset (256 chips)
    dtype: int
    default: '0'
    hide: ${ 'none' if dpch_offset else 'part' }
-   id: slot_format
    label: Slot format
    dtype: int
    default: '11'
    options: ['10', '11']
    option_labels: [10 (30 bits), 11 (28 bits)]
    hide: part
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '16'
-   id: equalizer
    label: Equalizer
    dtype: enum
    default: kalman
    options: [kalman, rake]
    option_labels: [Chip Kalman, RAKE]

inputs:
-   label: in
    domain: stream
    dtype: complex
-   label: fine taps
    domain: stream
    dtype: complex
    vlen: ${ channel_len }

outputs:
-   label: bits
    domain: stream
    dtype: byte
-   label: symbols
    domain: stream
    dtype: complex
    optional: true
-   label: variances
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ 0 <= scrambling_code <= 511 }
- ${ 1 <= dpch_code <= 127 }
- ${ 0 <= dpch_offset <= 149 }
- ${ slot_format in (10, 11) }
- ${ 1 <= channel_len <= 128 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.detector(${scrambling_code}, ${dpch_code}, ${slot_format}, channel_len=${channel_len},
            equalizer='${equalizer}', dpch_offset=${dpch_offset})

documentation: >-
    Despreads the DPCH after the chip Kalman filter, or as a RAKE. It takes one sample per chip,
    starting with a frame, and the dedicated taps for every 256 chips. It finds the cell's power and
    the noise by itself.


    Outputs: the payload bits, one per byte; their QPSK symbols; and those symbols' error variances.


    Connect it to the same output as the estimator, so that the samples have room to wait for their
    estimate.


    The DPCH's frames start so many times 256 chips after the P-CPICH's as its offset says.

file_format: 1
