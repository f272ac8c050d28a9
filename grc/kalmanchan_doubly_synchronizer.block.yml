id: kalmanchan_doubly_synchronizer
label: TMP/FMP Synchronizer
category: '[Kalmanchan]/Parts/TMP and FMP'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: kalmanchan.doubly.tmp_frame()
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
-   id: symbol_rate
    label: Symbol rate (Hz)
    dtype: real
    default: 1e6
-   id: max_cfo_hz
    label: Largest offset (Hz)
    dtype: raw
    default: None
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: frames
    domain: stream
    dtype: complex
-   id: status
    domain: message
    optional: true

asserts:
- ${ frame.length <= 1250 }
- ${ symbol_rate > 0 }
- ${ samp_rate >= 1.22 * symbol_rate }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.synchronizer(${frame}, ${samp_rate}, ${symbol_rate}, ${max_cfo_hz})

documentation: >-
    Finds the Transmitter's signal at any level, start, DC offset, carrier offset and clock
    error. It gives whole frames, those of the preambles among them, for the Aligned Receiver. Frame
    is the ID of a TMP Frame or FMP Frame variable.


    A largest carrier offset of None is 1.2 % of the sample rate. The status port gives locked,
    relocks, cfo_hz and clock_ppm.

file_format: 1
