id: kalmanchan_fading_channel
label: Fading Channel
category: '[Kalmanchan]/Measurement'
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
    options: [flat, ped-a, ped-b, veh-a, veh-b, epa, eva, etu, rural, hst, uniform, custom, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, tu6, watterson, moving, birth-death, file]
    option_labels: [Flat, Pedestrian A, Pedestrian B, Vehicular A, Vehicular B, EPA, EVA, ETU, Rural, High-speed train, Uniform, Custom, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, COST 207 TU6, Watterson, Moving path, Birth-death, Measured taps]
    option_attributes:
        paths: [1, 4, 6, 6, 6, 7, 9, 9, 5, 1, 8, 0, 23, 23, 24, 13, 14, 6, 2, 0, 11, 0]
-   id: delays_s
    label: Delays (s)
    dtype: real_vector
    default: '[0, 1e-6]'
    hide: ${ 'none' if profile == 'custom' else 'part' if profile in ('moving', 'file') else 'all' }
-   id: powers_db
    label: Powers (dB)
    dtype: real_vector
    default: '[0, -3]'
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: delay_scale_s
    label: Delay scale (s)
    dtype: real
    default: '0'
    hide: ${ 'all' if profile in ('flat', 'hst', 'custom', 'file') else 'none' if delay_scale_s else 'part' }
-   id: taps_file
    label: File of taps
    dtype: file_open
    hide: ${ 'none' if profile == 'file' else 'all' }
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
-   id: spectrum
    label: Doppler spectrum
    dtype: string
    default: ''
    options: ['', jakes, flat, gaussian, gaus1, gaus2]
    option_labels: [The profile's own, Jakes, Flat, Gaussian, COST 207 GAUS1, COST 207 GAUS2]
    hide: ${ 'none' if spectrum else 'part' }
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
-   id: speed_up
    label: Speed-up
    dtype: real
    default: '1'
    hide: ${ 'none' if profile in ('moving', 'birth-death', 'file') else 'all' }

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
- ${ delay_scale_s >= 0 and sight_period_s >= 0 and linewidth_hz >= 0 and speed_up > 0 }
- ${ 1 <= tx_antennas <= 8 }
- ${ 1 <= rx_antennas <= 8 }
- ${ taps_decimation >= 1 }
- ${ profile != 'custom' or len(delays_s) == len(powers_db) > 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        <%
            scaled = delay_scale_s() and profile not in ('flat', 'hst')
            name = '%s-%.12gns' % (profile, delay_scale_s() * 1e9) if scaled else str(profile)
        %>kalmanchan.fading_channel(${samp_rate},
            ${ "(%s, %s)" % (delays_s, powers_db) if profile == "custom" else "kalmanchan.channel.Replay.load(%s)" % taps_file if profile == "file" else repr(name) },
            ${doppler_hz}, ${seed}, noise_db=${noise_db}, rice_factor=${rice_factor},
            tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas}, taps_decimation=${taps_decimation},
            antenna_correlation='${antenna_correlation}', spectrum=${spectrum},
            sight_period_s=${sight_period_s}, linewidth_hz=${linewidth_hz},
            speed_up=${ speed_up if profile in ('moving', 'birth-death', 'file') else 1 })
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
        ${id}_options.conditions.spectrum = "${spectrum()}";
        ${id}_options.conditions.sight_period_s = ${sight_period_s};
        ${id}_options.conditions.linewidth_hz = ${linewidth_hz};
        ${id}_options.conditions.speed_up = ${ speed_up if profile in ('moving', 'birth-death') else 1 };
        % if profile == 'file':
        #error "C++ does not read a file of taps: give them to fading_channel::replay"
        % elif profile == 'custom':
        const kalmanchan::delay_profile ${id}_profile{
            {${ ', '.join(map(str, delays_s())) }}, {${ ', '.join(map(str, powers_db())) }}};
        % elif delay_scale_s() and profile not in ('flat', 'hst'):
        const std::string ${id}_profile = "${profile}-${ '%.12g' % (delay_scale_s() * 1e9) }ns";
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
    A tapped delay line whose paths fade independently, by default with the Jakes spectrum. Every
    pair of antennas has a mean power gain of one. The output is 16 samples late.


    Doppler spectrum also takes typed text. Densities such as 0:1:0 lie at even steps from minus to
    plus the Doppler shift. flat*0.1@0.5 is a tenth as wide, and centred at half the shift.
    jakes/flat/gaus1 gives each path its own, and the last holds for the rest. The Gaussian's sigma
    is half the Doppler shift, which for Watterson is therefore the frequency spread.


    Delay scale is the RMS delay spread of a TDL profile, and the longest delay of any other. 0
    leaves the standard's: 100 ns for TDL, and 1 ms for Watterson.


    Moving path and Birth-death are those of TS 25.101 annex B.2, and do not fade. Measured taps
    come from an .npz file with taps, delays_s and rate_hz, or from rx lte --save-channel, and play
    in a loop. To connect the taps output of a file or of Moving path, give Delays as many entries as
    the channel has paths: len(path_filters()), which is 28 for Moving path below 1.95 MS/s.


    Noise is the power per sample in dB above 1, or None for no noise: -20 gives a unit-power signal
    an SNR of 20 dB. Noise and Doppler can change while running.


    High-speed train is the channel of TS 36.101 annex B.3: one steady path, whose Doppler shift
    swings from plus to minus the given one after 1.8 s, and back every 3.6 s.


    The Rice factor is line-of-sight over scattered power on the first path, as a ratio. With a
    swing above 0, its shift goes from plus to minus the Doppler shift and back in that time.


    Antenna correlation is that of TS 36.101 annex B.2.3; Low means independent antennas.


    The optional taps output gives the true gain of each path as [rx][tx][path], for one sample in
    every Taps decimation.

file_format: 1
