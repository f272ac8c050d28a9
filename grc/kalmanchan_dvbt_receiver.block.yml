id: kalmanchan_dvbt_receiver
label: DVB-T Kalman Receiver
category: '[Kalmanchan]/Links'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: enum
    default: MOD_16QAM
    options: [MOD_QPSK, MOD_16QAM, MOD_64QAM]
    option_labels: [QPSK, 16-QAM, 64-QAM]
-   id: code_rate
    label: Code rate
    dtype: enum
    default: C2_3
    options: [C1_2, C2_3, C3_4, C5_6, C7_8]
    option_labels: [1/2, 2/3, 3/4, 5/6, 7/8]
-   id: guard_interval
    label: Guard interval
    dtype: enum
    default: GI_1_8
    options: [GI_1_32, GI_1_16, GI_1_8, GI_1_4]
    option_labels: [1/32, 1/16, 1/8, 1/4]
-   id: transmission_mode
    label: Transmission mode
    dtype: enum
    default: T2k
    options: [T2k, T8k]
    option_labels: [2k, 8k]
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: raw
    default: None
-   id: bandwidth_hz
    label: Channel width
    dtype: enum
    default: 8e6
    options: [5e6, 6e6, 7e6, 8e6]
    option_labels: [5 MHz, 6 MHz, 7 MHz, 8 MHz]
-   id: rx_antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   label: ts
    domain: stream
    dtype: byte
-   id: status
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true
-   id: packets
    domain: message
    optional: true

asserts:
- ${ 1 <= rx_antennas <= 8 }

templates:
    imports: |-
        from gnuradio import dtv
        from gnuradio import kalmanchan
    make: |-
        kalmanchan.dvbt.receiver(dtv.${constellation}, dtv.${code_rate}, dtv.${guard_interval},
            dtv.${transmission_mode}, samp_rate=${samp_rate}, bandwidth_hz=${bandwidth_hz},
            rx_antennas=${rx_antennas})

documentation: >-
    From samples to the MPEG transport stream, in place of gr-dtv's whole chain from OFDM Symbol
    Acquisition to Energy Descramble. It finds the signal at any level, follows its carrier and
    clock, and learns and tracks the channel, so that it works in a moving vehicle. A packet that
    could not be corrected has its transport error indicator set.


    The first four settings must be the signal's; if they are not, a warning says which to change.
    Hierarchical signals are not decoded.


    A sample rate of None is 8/7 of the channel's width, as gr-dtv's transmitter gives. Any other
    from that width up will do.


    Messages: status (lock, carrier and clock offsets, TPS), channel (SNR, Doppler) and packets
    (good_packets, bad_packets).

file_format: 1
