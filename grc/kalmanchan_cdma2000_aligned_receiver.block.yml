id: kalmanchan_cdma2000_aligned_receiver
label: cdma2000 Aligned Receiver
category: '[Kalmanchan]/Parts/cdma2000'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [qpsk, 16qam]
    option_labels: [QPSK, 16-QAM]
-   id: coding
    label: Coding
    dtype: enum
    default: none
    options: [none, turbo]
    option_labels: [None (25 codes), Turbo (one user)]
-   id: method
    label: Equalizer
    dtype: enum
    default: kalman
    options: [kalman, kalman-pilot, perfect, skf, skf-approx, rake, fir-block, fir-exact, fir-recursive, fir-swrls]
    option_labels: [Kalman, Kalman from the pilot alone, Chip Kalman (true channel), Symbol Kalman (true channel), Symbol Kalman for white chips (true channel), RAKE (true channel), Block FIR (true channel), Exact FIR (true channel), Recursive FIR (true channel), Sliding-window FIR (true channel)]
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
-   id: lag
    label: Lag (chips)
    dtype: int
    default: '1'
    hide: part
-   id: schedule
    label: Schedule
    dtype: string
    default: full
    hide: part
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '6'
    hide: ${ 'all' if str(method).startswith('kalman') else 'none' }
-   id: learner
    label: Learner
    dtype: raw
    default: None
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ rx_antennas * tx_antennas * channel_len }
    hide: ${ str(method).startswith('kalman') }
-   label: noise
    domain: stream
    dtype: float
    hide: ${ str(method).startswith('kalman') }

outputs:
-   label: bits
    domain: stream
    dtype: byte
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ 25 * tx_antennas }
    optional: true
-   label: channel
    domain: stream
    dtype: complex
    vlen: ${ 48 * rx_antennas * tx_antennas }
    optional: true
    hide: ${ not str(method).startswith('kalman') }
-   id: status
    domain: message
    optional: true
    hide: ${ not str(method).startswith('kalman') }

asserts:
- ${ 1 <= tx_antennas <= 4 }
- ${ 1 <= rx_antennas <= 4 }
- ${ 0 <= lag <= 64 }
- ${ 1 <= channel_len <= 256 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.aligned_receiver('${modulation}', '${coding}', '${method}',
            tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas}, lag=${lag},
            schedule=${schedule}, channel_len=${channel_len}, learner=${learner})

documentation: >-
    The receiver for simulations: it takes one sample per chip from the start of a PN period, as the
    cdma2000 Chip Channel gives them, and gives the payload bits and the despread symbols.


    The two Kalman equalizers learn the channel. The others are given it, by cdma2000 True Channel;
    its length is 6 taps for Vehicular A and 27 for Vehicular B.


    Schedule is "full", or such as "32/5" to update the Kalman gain on only 5 chips of every 32.


    Learner is None for the default, or the ID of a cdma2000 Learner variable.

file_format: 1
