id: kalmanchan_lte_channel_estimator
label: LTE Channel Estimator
category: '[Kalmanchan]/Parts/LTE'
flags: [python]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: ports
    label: Most ports
    dtype: int
    default: '1'
    options: ['1', '2', '4']
-   id: method
    label: Estimator
    dtype: enum
    default: kalman
    options: [kalman, kalman-causal, ekf, ekf-paper, ls, ls-subframe, lmmse, wiener]
    option_labels: [Kalman smoother, Kalman without look-ahead, Anchored EKF, EKF as published, Least squares, Least squares by subframe, LMMSE, 2-D Wiener]
-   id: modulation
    label: Modulation
    dtype: enum
    default: None
    options: [None, "'qpsk'", "'16qam'", "'64qam'"]
    option_labels: [Recognise it, QPSK, 16-QAM, 64-QAM]
    hide: ${ 'none' if method in ('ekf', 'ekf-paper') else 'all' }
-   id: profile
    label: True profile
    dtype: enum
    default: learnt
    options: [learnt, flat, ped-a, ped-b, veh-a, veh-b, epa, eva, etu, rural, uniform]
    option_labels: [Learn the statistics, Flat, Pedestrian A, Pedestrian B, Vehicular A, Vehicular B, EPA, EVA, ETU, Rural, Uniform]
    hide: ${ 'none' if method in ('lmmse', 'wiener') else 'all' }
-   id: doppler_hz
    label: True Doppler (Hz)
    dtype: real
    default: '100'
    hide: ${ 'none' if method in ('lmmse', 'wiener') and profile != 'learnt' else 'all' }
-   id: noise_db
    label: True noise (dB)
    dtype: real
    default: '-20'
    hide: ${ 'none' if method in ('lmmse', 'wiener') and profile != 'learnt' else 'all' }

inputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }

outputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
-   label: channel
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb * ports }
-   label: variance
    domain: stream
    dtype: float
-   id: status
    domain: message
    optional: true

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ ports in (1, 2, 4) }
- ${ doppler_hz >= 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.channel_estimator(${n_prb}, ${ports}, '${method}', modulation=${modulation}
        % if method in ('lmmse', 'wiener') and profile != 'learnt':
            , profile='${profile}', doppler_hz=${doppler_hz}, noise_db=${noise_db}
        % endif
        )

documentation: >-
    Estimates the channel from the reference signals, by any of the methods.


    Outputs: the input symbols; their channel as [port][subcarrier]; and each symbol's variance of
    noise plus channel error. Most ports is the most that a cell may have.


    The Kalman smoother is the most accurate that needs no knowledge. The anchored EKF looks at no
    later symbol, and makes decisions on the payload. The EKF as published loses to least squares,
    and is here for comparison. Given the true statistics, 2-D Wiener is the bound.


    The status port gives what the method has learnt.

file_format: 1
