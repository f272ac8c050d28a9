id: kalmanchan_doubly_detector
label: TMP/FMP Detector
category: '[Kalmanchan]/Parts/TMP and FMP'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: kalmanchan.doubly.tmp_frame()
-   id: noise_db
    label: Noise (dB)
    dtype: real
    default: '-15'
-   id: passes
    label: Passes
    dtype: int
    default: '1'

inputs:
-   label: received
    domain: stream
    dtype: complex
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ frame.channel_len }
-   label: error
    domain: stream
    dtype: float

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
- ${ hasattr(frame, 'channel_len') }
- ${ 1 <= passes <= 100 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.detector(${frame}, ${noise_db}, ${passes})

documentation: >-
    Detects and decodes frames through the taps that it is given, allowing for their error variance.
    One pass is the linear MMSE equalizer; further passes cancel what has been decided. Frame is the
    ID of a TMP Frame or FMP Frame variable.


    Noise is the power per sample in dB above 1.

file_format: 1
