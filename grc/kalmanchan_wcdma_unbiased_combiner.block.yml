id: kalmanchan_wcdma_unbiased_combiner
label: WCDMA Unbiased Combiner
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '16'
-   id: filtered
    label: Inputs are filtered
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: forgetting
    label: Forgetting factor
    dtype: real
    default: '0.999'
    hide: part

inputs:
-   label: dedicated
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
-   label: dedicated var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
-   label: common
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
-   label: common var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
-   label: LS dedicated
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
    hide: ${ not filtered }
-   label: LS dedicated var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    hide: ${ not filtered }
-   label: LS common
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
    hide: ${ not filtered }
-   label: LS common var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    hide: ${ not filtered }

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
- ${ 0.5 <= forgetting <= 1 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.unbiased_combiner(${channel_len}, ${filtered}, ${forgetting})

documentation: >-
    Improves a dedicated channel estimate with a common one, by unbiased LMMSE weights for each tap.
    It learns how the two are related, and passes the dedicated estimate through for the first 100
    slots.


    If the inputs have been filtered, it also needs the LS estimates from which they came, and
    learns from those.

file_format: 1
