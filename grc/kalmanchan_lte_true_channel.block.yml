id: kalmanchan_lte_true_channel
label: LTE True Channel
category: '[Kalmanchan]/Parts/LTE'
flags: [python]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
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
-   id: ports
    label: Antenna ports
    dtype: int
    default: '1'
    options: ['1', '2', '4']
-   id: taps_decimation
    label: Taps decimation
    dtype: int
    default: '1'
    hide: part
-   id: rx_antennas
    label: Receive antennas
    dtype: int
    default: '1'
    hide: part
-   id: cyclic_prefix
    label: Cyclic prefix
    dtype: enum
    default: normal
    options: [normal, extended]
    option_labels: [Normal, Extended]
    hide: part

inputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ rx_antennas * ports * (int(profile.paths) or len(delays_s)) }

outputs:
-   label: channel
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb * ports }
    multiplicity: ${ rx_antennas }

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ ports in (1, 2, 4) }
- ${ profile != 'custom' or len(delays_s) == len(powers_db) > 0 }
- ${ taps_decimation >= 1 }
- ${ 1 <= rx_antennas <= 8 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.true_channel(${n_prb},
            ${ "(%s, %s)" % (delays_s, powers_db) if profile == "custom" else repr(str(profile)) },
            ${ports}, ${taps_decimation}, ${rx_antennas}, '${cyclic_prefix}')

documentation: >-
    For simulations: turns the taps of a Fading Channel into each OFDM symbol's true frequency
    response. Use it to measure an estimator, or in place of one. There is one output for each
    receive antenna.


    Profile and Taps decimation must be the channel's. The decimation may be up to 1, 2, 4, 8, 4 or
    16, by bandwidth.

file_format: 1
