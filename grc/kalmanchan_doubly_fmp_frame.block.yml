id: kalmanchan_doubly_fmp_frame
label: FMP Frame
category: '[Kalmanchan]/Links'
flags: [show_id, python]

parameters:
-   id: fft_len
    label: Tones
    dtype: int
    default: '64'
-   id: cp_len
    label: Cyclic prefix (samples)
    dtype: int
    default: '6'
-   id: channel_len
    label: Channel length (samples)
    dtype: int
    default: '7'
-   id: pilots
    label: Pilot tones
    dtype: int
    default: '16'
-   id: cluster_size
    label: Cluster size
    dtype: int
    default: '0'
-   id: coding
    label: Coding
    dtype: enum
    default: none
    options: [none, convolutional]
    option_labels: [None, Convolutional 1/2]

value: ${ kalmanchan.doubly.fmp_frame(fft_len, cp_len, channel_len, pilots, cluster_size, str(coding)) }

asserts:
- ${ 16 <= fft_len <= 4096 }
- ${ 1 <= channel_len <= 80 }
- ${ channel_len - 1 <= cp_len <= fft_len }
- ${ channel_len <= pilots < fft_len }
- ${ cluster_size == 0 or pilots % cluster_size == 0 }

templates:
    imports: from gnuradio import kalmanchan
    var_make: |-
        self.${id} = ${id} = kalmanchan.doubly.fmp_frame(${fft_len}, ${cp_len}, ${channel_len}, ${pilots}, ${cluster_size}, '${coding}')

documentation: >-
    An OFDM frame with a cyclic prefix, QPSK data, and pilot tones in evenly spaced clusters.
    Channel length is the longest that it can take. Cluster size 0 lets the pilot designer choose.


    Give this variable's ID to the transmitter and the receiver as their Frame.

file_format: 1
