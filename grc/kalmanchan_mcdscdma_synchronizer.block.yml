id: kalmanchan_mcdscdma_synchronizer
label: MC-DS-CDMA Synchronizer
category: '[Kalmanchan]/Parts/MC-DS-CDMA'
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
-   label: out
    domain: stream
    dtype: complex
-   id: status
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

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.synchronizer(samp_rate=${samp_rate}, users=${users},
            carriers=${carriers}, symbol_rate=${symbol_rate}, code_len=${code_len}, codes=${codes},
            training_symbols=${training_symbols}, frame_symbols=${frame_symbols},
            max_cfo_hz=${max_cfo_hz})

documentation: >-
    Finds the frames by their training, and follows the carrier and the clock. It gives whole
    frames: chips if there is one carrier, otherwise the waveform at its own rate, for the Carrier
    Splitter.


    A largest carrier offset of None is 1.2 % of the sample rate. The status port gives locked,
    relocks, cfo_hz and clock_ppm.

file_format: 1
