id: kalmanchan_cdma2000_chip_channel
label: cdma2000 Chip Channel
category: '[Kalmanchan]/Parts/cdma2000'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: enum
    default: veh-a
    options: [veh-a, veh-b, ped-a, ped-b, flat]
    option_labels: [Vehicular A, Vehicular B, Pedestrian A, Pedestrian B, Flat]
    option_attributes:
        paths: [6, 6, 4, 6, 1]
        taps: [6, 27, 3, 7, 2]
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '92.7'
-   id: noise_db
    label: Noise (dB)
    dtype: raw
    default: '-20'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: tx_antennas
    label: Transmit antennas
    dtype: int
    default: '1'
    hide: part
-   id: rx_antennas
    label: Receive antennas
    dtype: int
    default: '1'
    hide: part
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
    multiplicity: ${ tx_antennas }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }
-   label: gains
    domain: stream
    dtype: complex
    vlen: ${ rx_antennas * tx_antennas * int(profile.paths) }
    optional: true

asserts:
- ${ 0 <= doppler_hz <= 614400 }
- ${ 1 <= tx_antennas <= 4 }
- ${ 1 <= rx_antennas <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.chip_channel('${profile}', ${doppler_hz}, ${seed}, noise_db=${noise_db},
            tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas},
            spectrum=${spectrum}, rice_factor=${rice_factor},
            sight_period_s=${sight_period_s}, linewidth_hz=${linewidth_hz})
    callbacks:
    - set_doppler_hz(${doppler_hz})
    - set_noise_db(${noise_db})

documentation: >-
    A fading channel between matched filters, at one sample per chip. Each path is a raised
    cosine of roll-off 0.22, and the mean power gain is one.


    Noise is in dB above the signal's total power, or None: -20 gives an Ec/No of 20 dB. Noise and
    Doppler can change while running. The gains output is for cdma2000 True Channel.


    Doppler spectrum, Rice factor, the line of sight's swing and phase noise are as in Fading Channel.

file_format: 1
