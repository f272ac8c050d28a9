id: kalmanchan_mcdscdma_aligned_receiver
label: MC-DS-CDMA Aligned Receiver
category: '[Kalmanchan]/Parts/MC-DS-CDMA'
flags: [python]

parameters:
-   id: users
    label: Users
    dtype: int
    default: '10'
    hide: ${ 'none' if codes is None else 'all' }
-   id: carriers
    label: Carriers
    dtype: int
    default: '1'
-   id: method
    label: Method
    dtype: enum
    default: kalman
    options: [kalman, cross-coupled, known-ar, lms, correlator, perfect]
    option_labels: [Per-survivor Kalman, Cross-coupled Kalman, Kalman with known Doppler, LMS, Correlator, True channel]
-   id: user
    label: User
    dtype: int
    default: '0'
-   id: combined
    label: Signal
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [A stream per carrier, One waveform]
-   id: monitor
    label: Monitor outputs
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: code_len
    label: Gold code length
    dtype: int
    default: '31'
    options: ['7', '31', '63', '127', '511', '1023']
    hide: ${ 'part' if codes is None else 'all' }
-   id: codes
    label: Own codes
    dtype: raw
    default: None
    hide: part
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
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ 1 if combined else carriers }
-   label: true gains
    domain: stream
    dtype: complex
    vlen: ${ carriers }
    hide: ${ method != 'perfect' }

outputs:
-   label: bits
    domain: stream
    dtype: byte
    multiplicity: ${ (users if codes is None else len(codes)) if user < 0 else 1 }
    optional: true
-   label: llr
    domain: stream
    dtype: float
    optional: true
    hide: ${ not monitor }
-   label: gains
    domain: stream
    dtype: complex
    vlen: ${ carriers }
    optional: true
    hide: ${ not monitor }
-   label: parameters
    domain: stream
    dtype: complex
    vlen: ${ carriers * (1 if method in ('lms', 'perfect') else 1 + (order or (16 if method == 'kalman' else 2))) }
    optional: true
    hide: ${ not monitor }
-   id: status
    domain: message
    optional: true

asserts:
- ${ codes is not None or 1 <= users <= code_len }
- ${ 1 <= carriers <= 16 }
- ${ 1 <= training_symbols <= 4096 }
- ${ training_symbols < frame_symbols }
- ${ 0 <= order <= 32 }
- ${ 4 <= lag <= 127 }
- ${ method != 'known-ar' or 0 <= doppler_hz <= symbol_rate / 2 }
- ${ 0 < step < 2 }
- ${ symbol_rate > 0 }
- ${ -1 <= user < (users if codes is None else len(codes)) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.aligned_receiver(users=${users}, carriers=${carriers},
            method='${method}', user=${user}, combined=${combined}, monitor=${monitor},
            code_len=${code_len}, codes=${codes}, training_symbols=${training_symbols},
            frame_symbols=${frame_symbols}, order=${order} or None, lag=${lag},
            noise_var=${noise_var}, doppler_hz=${doppler_hz}, step=${step}, symbol_rate=${symbol_rate},
            restart_each_frame=${restart_each_frame})

documentation: >-
    Decorrelates, tracks, combines and decodes a signal that starts with a frame and has the
    transmitter's timing, as in a simulation. User -1 gives an output for every user. Own codes is
    None for Gold codes, or a list of each user's chips. They must be linearly independent.


    Per-survivor Kalman learns the fading and the noise, and needs no setting. Cross-coupled Kalman
    is the method of Jamoos et al. It and Kalman with known Doppler measure the noise if its
    variance is None; given one, they take the signal's power to be one. The usual AR order is 16
    for the first method and 2 for the others. Correlator is the cross-coupled method without
    decorrelation.


    The monitor outputs are the first user's. llr is positive for a 0. gains holds the carriers'
    estimates for every symbol, up to a common sign. parameters holds, for every symbol and carrier,
    a1 to ap and the variance of the driving noise. Restart each frame shows them converging, with a
    "restart" tag.

file_format: 1
