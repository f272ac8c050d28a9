id: kalmanchan_wcdma_kalman_tracker
label: WCDMA Kalman Tracker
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
-   id: lag
    label: Lag (slots)
    dtype: int
    default: '15'
-   id: tap_correlation
    label: Use tap correlation
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: samples_per_chip
    label: Samples per chip
    dtype: int
    default: '1'
    hide: ${ 'part' if samples_per_chip == 1 else 'none' }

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
    hide: ${ pilots < 2 }
-   label: common var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    hide: ${ pilots < 2 }
-   label: secondary0
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
    hide: ${ pilots < 3 }
-   label: secondary0 var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    hide: ${ pilots < 3 }
-   label: secondary1
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
    hide: ${ pilots < 4 }
-   label: secondary1 var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    hide: ${ pilots < 4 }
-   label: secondary2
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
    hide: ${ pilots < 5 }
-   label: secondary2 var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    hide: ${ pilots < 5 }
-   label: secondary3
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
    hide: ${ pilots < 6 }
-   label: secondary3 var
    domain: stream
    dtype: float
    vlen: ${ channel_len }
    hide: ${ pilots < 6 }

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
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= pilots <= 6 }
- ${ 1 <= channel_len * pilots <= 1024 }
- ${ 0 <= lag <= 63 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.kalman_tracker(${channel_len}, ${pilots}, ${lag}, ${tap_correlation},
            ${samples_per_chip})

documentation: >-
    Refines the LS estimates of any number of pilots into the dedicated channel, and is told nothing
    about it. It finds how all taps of all pilots are correlated, drops the empty taps, and runs an
    AR(16) Kalman smoother on each mode that is left. Slots leave ten frames at a time.


    The status port gives tracking, snr_db (the DPCCH's Ec/N0, also as ec_n0_db), doppler_hz,
    doppler_offset_hz, delay_spread_s,
    and how many modes and taps are in use. Samples per chip matters only to those figures.

file_format: 1
