id: kalmanchan_mcdscdma_carrier_fading
label: MC-DS-CDMA Carrier Fading
category: '[Kalmanchan]/Parts/MC-DS-CDMA'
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
-   id: within_symbol
    label: Moves within a symbol
    dtype: bool
    default: 'False'
    hide: ${ 'none' if within_symbol else 'part' }
-   id: spectrum
    label: Doppler spectrum
    dtype: string
    default: ''
    options: ['', jakes, flat, gaussian, gaus1, gaus2]
    option_labels: [The profile's own, Jakes, Flat, Gaussian, COST 207 GAUS1, COST 207 GAUS2]
    hide: ${ 'none' if spectrum else 'part' }
-   id: rice_factor
    label: Rice factor
    dtype: real
    default: '0'
    hide: part
-   id: sight_period_s
    label: Line of sight's swing (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if sight_period_s else 'part' }
-   id: linewidth_hz
    label: Phase noise linewidth (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if linewidth_hz else 'part' }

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
            code_len=${code_len}, within_symbol=${within_symbol},
            spectrum=${spectrum}, rice_factor=${rice_factor},
            sight_period_s=${sight_period_s}, linewidth_hz=${linewidth_hz})
    callbacks:
    - set_doppler_hz(${doppler_hz})
    - set_noise_db(${noise_db})

documentation: >-
    Independent flat fading of unit power on each carrier's chips. It is constant over a symbol, as
    in Jamoos et al., or moves within it, as a radio's does. AR(2) is the process of their eqs. 6 to
    8. The optional output gives the true mean gains of every symbol.


    Noise is the power per chip in dB above 1, or None: -15 gives a user at 0 dB an SNR of 15 dB per
    bit and carrier. Noise and Doppler can change while running.


    Doppler spectrum, Rice factor, the line of sight's swing and phase noise are as in Fading Channel.

file_format: 1
