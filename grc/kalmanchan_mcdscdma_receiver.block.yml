id: kalmanchan_mcdscdma_receiver
label: MC-DS-CDMA Receiver
category: '[Kalmanchan]/Links'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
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
    options: [kalman, cross-coupled, lms, correlator]
    option_labels: [Per-survivor Kalman, Cross-coupled Kalman, LMS, Correlator]
-   id: user
    label: User
    dtype: int
    default: '0'
-   id: symbol_rate
    label: Symbol rate (Hz)
    dtype: real
    default: '3600'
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
-   label: bits
    domain: stream
    dtype: byte
-   id: status
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true

asserts:
- ${ codes is not None or samp_rate >= symbol_rate * code_len * (1.25 if carriers == 1 else 2 * carriers) }
- ${ training_symbols >= 8 }
- ${ codes is not None or 1 <= users <= code_len }
- ${ 1 <= carriers <= 16 }
- ${ symbol_rate > 0 }
- ${ 1 <= training_symbols <= 4096 }
- ${ training_symbols < frame_symbols }
- ${ 0 <= user < (users if codes is None else len(codes)) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.receiver(samp_rate=${samp_rate}, users=${users}, carriers=${carriers},
            method='${method}', user=${user}, symbol_rate=${symbol_rate}, code_len=${code_len},
            codes=${codes}, training_symbols=${training_symbols}, frame_symbols=${frame_symbols},
            max_cfo_hz=${max_cfo_hz})

documentation: >-
    Finds the MC-DS-CDMA Transmitter's waveform in samples from a file or a radio, and gives one
    user's bits. It is told nothing about the channel. Users, carriers, codes and frame must be the
    transmitter's. For its defaults, set samp_rate to 223.2e3.


    A largest carrier offset of None is 1.2 % of the sample rate. Own codes is None for Gold codes,
    or a list of each user's chips. They must be linearly independent.


    Messages: status (lock, carrier and clock offsets) and channel (SNR, Doppler, AR parameters).

file_format: 1
