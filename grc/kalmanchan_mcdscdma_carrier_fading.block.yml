id: kalmanchan_mcdscdma_carrier_fading
label: MC-DS-CDMA Carrier Fading
category: '[Kalmanchan]/MC-DS-CDMA'
flags: [python]

parameters:
-   id: carriers
    label: Carriers
    dtype: int
    default: '1'
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '500'
-   id: noise_db
    label: Noise (dB)
    dtype: raw
    default: None
-   id: fading
    label: Fading
    dtype: enum
    default: jakes
    options: [jakes, ar2]
    option_labels: [Jakes, AR(2)]
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: symbol_rate
    label: Symbol rate (Hz)
    dtype: real
    default: '3600'
    hide: part
-   id: code_len
    label: Chips per symbol
    dtype: int
    default: '31'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ carriers }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ carriers }
-   label: gains
    domain: stream
    dtype: complex
    vlen: ${ carriers }
    optional: true

asserts:
- ${ 1 <= carriers <= 16 }
- ${ 0 <= doppler_hz <= symbol_rate / 2 }
- ${ symbol_rate > 0 }
- ${ 1 <= code_len <= 1024 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.carrier_fading(carriers=${carriers}, doppler_hz=${doppler_hz},
            noise_db=${noise_db}, fading='${fading}', seed=${seed}, symbol_rate=${symbol_rate},
            code_len=${code_len})
    callbacks:
    - set_doppler_hz(${doppler_hz})
    - set_noise_db(${noise_db})

documentation: >-
    Independent flat Rayleigh fading of unit power on each carrier's chips, constant over a symbol.
    AR(2) is the process of Jamoos et al., eqs. 6 to 8. The optional output gives the true gains of
    every symbol.


    Noise is the power per chip in dB above 1, or None: -15 gives a user at 0 dB an SNR of 15 dB per
    bit and carrier. Noise and Doppler can change while running.

file_format: 1
