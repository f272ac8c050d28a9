id: kalmanchan_cdma2000_synchronizer
label: cdma2000 Synchronizer
category: '[Kalmanchan]/Parts/cdma2000'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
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
- ${ samp_rate >= 1.5e6 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.synchronizer(${samp_rate}, ${max_cfo_hz})

documentation: >-
    Searches for the pilot's PN sequence, follows its carrier and clock, and gives matched-filtered
    samples at the chip rate in whole PN periods. A tag named sync starts each unbroken run.


    A largest carrier offset of None is 1.2 % of the sample rate.

file_format: 1
