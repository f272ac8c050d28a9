id: kalmanchan_mcdscdma_tracker
label: MC-DS-CDMA Tracker
category: '[Kalmanchan]/Parts/MC-DS-CDMA'
flags: [python]

parameters:
-   id: carriers
    label: Carriers
    dtype: int
    default: '1'
-   id: method
    label: Method
    dtype: enum
    default: kalman
    options: [kalman, cross-coupled, known-ar, lms, perfect]
    option_labels: [Per-survivor Kalman, Cross-coupled Kalman, Kalman with known Doppler, LMS, True channel]
-   id: user
    label: User
    dtype: int
    default: '0'
-   id: training_symbols
    label: Training (symbols)
    dtype: int
    default: '16'
    hide: part
-   id: frame_symbols
    label: Frame (symbols)
    dtype: int
    default: '256'
    hide: part
-   id: order
    label: AR order (0 for usual)
    dtype: int
    default: '0'
    hide: ${ 'part' if method not in ('lms', 'perfect') else 'all' }
-   id: lag
    label: Decision delay (symbols)
    dtype: int
    default: '32'
    hide: ${ 'part' if method == 'kalman' else 'all' }
-   id: noise_var
    label: Noise variance
    dtype: raw
    default: None
    hide: ${ 'part' if method in ('cross-coupled', 'known-ar', 'correlator') else 'all' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '500'
    hide: ${ 'none' if method == 'known-ar' else 'all' }
-   id: step
    label: Step
    dtype: real
    default: '0.5'
    hide: ${ 'none' if method == 'lms' else 'all' }
-   id: symbol_rate
    label: Symbol rate (Hz)
    dtype: real
    default: '3600'
    hide: part
-   id: restart_each_frame
    label: Restart each frame
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ carriers }
-   label: true gains
    domain: stream
    dtype: complex
    vlen: ${ carriers }
    hide: ${ method != 'perfect' }

outputs:
-   label: bits
    domain: stream
    dtype: byte
-   label: llr
    domain: stream
    dtype: float
    optional: true
-   label: gains
    domain: stream
    dtype: complex
    vlen: ${ carriers }
    optional: true
-   label: parameters
    domain: stream
    dtype: complex
    vlen: ${ carriers * (1 if method in ('lms', 'perfect') else 1 + (order or (16 if method == 'kalman' else 2))) }
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= carriers <= 16 }
- ${ 1 <= training_symbols <= 4096 }
- ${ training_symbols < frame_symbols }
- ${ 0 <= order <= 32 }
- ${ 4 <= lag <= 127 }
- ${ method != 'known-ar' or 0 <= doppler_hz <= symbol_rate / 2 }
- ${ 0 < step < 2 }
- ${ symbol_rate > 0 }
- ${ 0 <= user < 1024 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.tracker(carriers=${carriers}, method='${method}', user=${user},
            training_symbols=${training_symbols}, frame_symbols=${frame_symbols},
            order=${order} or None, lag=${lag}, noise_var=${noise_var}, doppler_hz=${doppler_hz},
            step=${step}, symbol_rate=${symbol_rate}, restart_each_frame=${restart_each_frame})

documentation: >-
    Tracks one user's carriers in the Decorrelator's symbols, combines them and decodes the bits.
    The stream must start with a frame.


    Per-survivor Kalman learns the fading and the noise, and needs no setting. Cross-coupled Kalman
    is the method of Jamoos et al. It and Kalman with known Doppler measure the noise if its
    variance is None; given one, they take the signal's power to be one. The usual AR order is 16
    for the first method and 2 for the others.


    llr is positive for a 0. gains holds the carriers' estimates for every symbol, up to a common
    sign. parameters holds, for every symbol and carrier, a1 to ap and the variance of the driving
    noise. Restart each frame shows them converging, with a "restart" tag.

file_format: 1
