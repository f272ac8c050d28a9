id: kalmanchan_wcdma_channel_interpolator
label: WCDMA Channel Interpolator
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '16'
-   id: hold
    label: Hold through the slot
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   label: slot taps
    domain: stream
    dtype: complex
    vlen: ${ channel_len }

outputs:
-   label: fine taps
    domain: stream
    dtype: complex
    vlen: ${ channel_len }

asserts:
- ${ 1 <= channel_len <= 2048 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.channel_interpolator(${channel_len}, ${hold})

documentation: >-
    Turns one channel estimate a slot, taken at the centre of the pilot field, into taps for every
    256 chips, as the WCDMA Detector needs. It fits a polynomial through six slots, or holds each
    slot's taps.

file_format: 1
