id: kalmanchan_wcdma_synchronizer
label: WCDMA Synchronizer
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
-   id: scrambling_code
    label: Scrambling code
    dtype: int
    default: '-1'
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '16'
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
-   label: chips
    domain: stream
    dtype: complex
-   id: status
    domain: message
    optional: true

asserts:
- ${ samp_rate >= 4.6848e6 }
- ${ -1 <= scrambling_code <= 511 }
- ${ 1 <= channel_len <= 128 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.synchronizer(${samp_rate}, ${scrambling_code}, channel_len=${channel_len},
            max_cfo_hz=${max_cfo_hz})

documentation: >-
    Finds a cell in samples of any level, start, DC offset, carrier offset and clock error, and
    follows its P-CPICH. The output is one matched-filtered sample per chip, in whole frames.


    A scrambling code of -1 takes the strongest cell, by the three-step search; the blocks that
    follow then read its code from the sync tag. The largest carrier offset is by default 1.2 % of
    the sample rate.


    The status port gives locked, relocks, cfo_hz, clock_ppm and, after a search, scrambling_code.

file_format: 1
