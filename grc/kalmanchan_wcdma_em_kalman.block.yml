id: kalmanchan_wcdma_em_kalman
label: WCDMA EM-Kalman
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '16'
-   id: pilots
    label: Pilots
    dtype: int
    default: '2'
    options: ['1', '2']
    option_labels: [One, Two jointly]
-   id: lag
    label: Output
    dtype: int
    default: '0'
    options: ['0', '1']
    option_labels: [Filtered, Smoothed]
-   id: forgetting
    label: Forgetting factor
    dtype: real
    default: '0.95'
    hide: part

inputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
-   label: variances
    domain: stream
    dtype: float
    vlen: ${ channel_len }
-   label: common
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
    hide: ${ pilots < 2 }
-   label: common var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    hide: ${ pilots < 2 }

outputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
-   label: variances
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    optional: true

asserts:
- ${ 1 <= channel_len <= 2048 }
- ${ pilots in (1, 2) }
- ${ lag in (0, 1) }
- ${ 0.5 <= forgetting <= 1 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.em_kalman(${channel_len}, ${pilots}, ${lag}, ${forgetting})

documentation: >-
    An AR(1) Kalman filter for each tap, whose correlation and process noise are learnt online by
    expectation-maximisation. It takes one estimate a slot, as taps and variances, and gives a
    better one. The smoother uses one later slot.


    With two pilots, the dedicated and the common estimate are filtered jointly, and the output is
    the dedicated one.

file_format: 1
