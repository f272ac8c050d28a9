id: kalmanchan_cdma2000_receiver
label: cdma2000 Receiver
category: '[Kalmanchan]/Links'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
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
    options: [kalman, kalman-pilot]
    option_labels: [Kalman, Kalman from the pilot alone]
-   id: tx_antennas
    label: Transmit antennas
    dtype: int
    default: '1'
    hide: part
-   id: lag
    label: Lag (chips)
    dtype: int
    default: '1'
    hide: part
-   id: max_cfo_hz
    label: Largest offset (Hz)
    dtype: raw
    default: None
    hide: part
-   id: learner
    label: Learner
    dtype: raw
    default: None
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: bits
    domain: stream
    dtype: byte
-   id: status
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true

asserts:
- ${ samp_rate >= 1.5e6 or samp_rate == 1.2288e6 }
- ${ 1 <= tx_antennas <= 4 }
- ${ 0 <= lag <= 64 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.receiver(${samp_rate}, '${modulation}', '${coding}', '${method}',
            tx_antennas=${tx_antennas}, lag=${lag}, max_cfo_hz=${max_cfo_hz}, learner=${learner})

documentation: >-
    Finds the pilot in samples at any rate from 1.5 MS/s, learns and tracks the channel, equalizes
    it and gives the payload bits. It is told nothing about the channel. Modulation, coding and
    antennas must be the transmitter's.


    It also takes bare chips. For the cdma2000 Transmitter's defaults, set samp_rate to 1.2288e6.


    A largest carrier offset of None is 1.2 % of the sample rate.


    Messages: status (lock, carrier and clock offsets) and channel (SNR, Doppler, delay spread).


    Learner is None for the default, or the ID of a cdma2000 Learner variable.

file_format: 1
