id: kalmanchan_wcdma_beamformed_channel
label: WCDMA Beamformed Channel
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: enum
    default: veh-a
    options: [flat, ped-a, ped-b, veh-a, veh-b, epa, eva, etu, rural, uniform]
    option_labels: [Flat, Pedestrian A, Pedestrian B, Vehicular A, Vehicular B, EPA, EVA, ETU, Rural, Uniform]
    option_attributes:
        taps: [16, 16, 21, 16, 83, 16, 16, 26, 16, 16]
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '47.8'
-   id: correlation
    label: Correlation
    dtype: real
    default: '0.9'
-   id: common_db
    label: Common gain (dB)
    dtype: real
    default: '-3.01'
    hide: part
-   id: fading
    label: Fading
    dtype: enum
    default: jakes
    options: [jakes, ar1]
    option_labels: [Jakes, AR(1) by slot]
-   id: noise_db
    label: Noise (dB)
    dtype: raw
    default: None
-   id: seed
    label: Seed
    dtype: int
    default: '0'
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
-   label: dedicated
    domain: stream
    dtype: complex
-   label: common
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
-   label: slot taps
    domain: stream
    dtype: complex
    vlen: ${ int(profile.taps) }
    optional: true
-   label: fine taps
    domain: stream
    dtype: complex
    vlen: ${ int(profile.taps) }
    optional: true

asserts:
- ${ doppler_hz >= 0 }
- ${ fading == 'jakes' or doppler_hz <= 750 }
- ${ 0 <= correlation <= 1 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.beamformed_channel('${profile}', ${doppler_hz}, ${seed},
            correlation=${correlation}, common_db=${common_db}, fading='${fading}',
            noise_db=${noise_db}, spectrum=${spectrum}, rice_factor=${rice_factor},
            sight_period_s=${sight_period_s}, linewidth_hz=${linewidth_hz})
    callbacks:
    - set_doppler_hz(${doppler_hz})
    - set_noise_db(${noise_db})

documentation: >-
    Fades the two beams of a beamformed WCDMA Transmitter and adds them, at one sample per chip, as
    a matched filter would give them. Each path's dedicated and common gains have the set
    correlation. The dedicated beam has a mean gain of one, so a noise of 10 dB gives a DPCCH Ec/N0
    of -10 dB, before the other users.


    AR(1) fading is constant through each slot, with the slot-to-slot correlation of Jakes fading at
    that Doppler. Noise and Doppler can change while running.


    The optional outputs are the true dedicated taps: once a slot, to measure an estimate, and for
    every 256 chips, to feed the WCDMA Detector. There are 16 taps, or 21 for Pedestrian B, 26 for
    ETU and 83 for Vehicular B.


    Doppler spectrum, Rice factor, the line of sight's swing and phase noise are as in Fading Channel.

file_format: 1
