id: kalmanchan_fading_channel
label: Jakes Fading Channel
category: '[Kalmanchan]'
flags: [python, cpp]

parameters:
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
-   id: profile
    label: Profile
    dtype: enum
    default: veh-a
    options: [flat, ped-a, ped-b, veh-a, veh-b, epa, eva, etu, rural, hst, uniform, custom]
    option_labels: [Flat, Pedestrian A, Pedestrian B, Vehicular A, Vehicular B, EPA, EVA, ETU, Rural, High-speed train, Uniform, Custom]
    option_attributes:
        paths: [1, 4, 6, 6, 6, 7, 9, 9, 5, 1, 8, 0]
-   id: delays_s
    label: Delays (s)
    dtype: real_vector
    default: '[0, 1e-6]'
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: powers_db
    label: Powers (dB)
    dtype: real_vector
    default: '[0, -3]'
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '100'
-   id: noise_db
    label: Noise (dB)
    dtype: raw
    default: None
-   id: rice_factor
    label: Rice factor
    dtype: real
    default: '0'
    hide: part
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
-   id: taps_decimation
    label: Taps decimation
    dtype: int
    default: '1'
    hide: part
-   id: antenna_correlation
    label: Antenna correlation
    dtype: enum
    default: low
    options: [low, medium, high]
    option_labels: [Low, Medium, High]
    option_attributes:
        tx: [0, 0.3, 0.9]
        rx: [0, 0.9, 0.9]
    hide: ${ 'part' if tx_antennas * rx_antennas > 1 else 'all' }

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
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ tx_antennas * rx_antennas * (int(profile.paths) or len(delays_s)) }
    optional: true

asserts:
- ${ samp_rate > 0 }
- ${ 0 <= doppler_hz <= samp_rate / 2 }
- ${ rice_factor >= 0 }
- ${ 1 <= tx_antennas <= 8 }
- ${ 1 <= rx_antennas <= 8 }
- ${ taps_decimation >= 1 }
- ${ profile != 'custom' or len(delays_s) == len(powers_db) > 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.fading_channel(${samp_rate},
            ${ "(%s, %s)" % (delays_s, powers_db) if profile == "custom" else repr(str(profile)) },
            ${doppler_hz}, ${seed}, noise_db=${noise_db}, rice_factor=${rice_factor},
            tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas}, taps_decimation=${taps_decimation},
            antenna_correlation='${antenna_correlation}')
    callbacks:
    - set_doppler_hz(${doppler_hz})
    - set_noise_db(${noise_db})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/fading_channel.h>']
    declarations: kalmanchan::fading_channel::sptr ${id};
    make: |-
        kalmanchan::fading_options ${id}_options;
        ${id}_options.seed = ${seed};
        ${id}_options.rice_factor = ${rice_factor};
        ${id}_options.tx_antennas = ${tx_antennas};
        ${id}_options.rx_antennas = ${rx_antennas};
        ${id}_options.taps_decimation = ${taps_decimation};
        ${id}_options.tx_correlation = ${antenna_correlation.tx};
        ${id}_options.rx_correlation = ${antenna_correlation.rx};
        ${id}_options.noise_db = ${ '-HUGE_VAL' if noise_db() is None else noise_db };
        % if profile == 'custom':
        const kalmanchan::delay_profile ${id}_profile{
            {${ ', '.join(map(str, delays_s())) }}, {${ ', '.join(map(str, powers_db())) }}};
        % else:
        const std::string ${id}_profile = "${profile}";
        % endif
        this->${id} = kalmanchan::fading_channel::make(${samp_rate}, ${id}_profile, ${doppler_hz}, ${id}_options);
    callbacks:
    - set_doppler_hz(${doppler_hz})
    - set_noise_db(${ '-HUGE_VAL' if noise_db() is None else noise_db })
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']

documentation: >-
    A tapped delay line whose paths fade independently with the Jakes spectrum. Every pair of
    antennas has a mean power gain of one. The output is 16 samples late.


    Noise is the power per sample in dB above 1, or None for no noise: -20 gives a unit-power signal
    an SNR of 20 dB. Noise and Doppler can change while running.


    High-speed train is the channel of TS 36.101 annex B.3: one steady path, whose Doppler shift
    swings from plus to minus the given one after 1.8 s, and back every 3.6 s.


    The Rice factor is line-of-sight over scattered power on the first path, as a ratio.


    Antenna correlation is that of TS 36.101 annex B.2.3; Low means independent antennas.


    The optional taps output gives the true gain of each path as [rx][tx][path], for one sample in
    every Taps decimation.

file_format: 1
