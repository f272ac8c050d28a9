id: kalmanchan_doubly_tmp_frame
label: TMP Frame
category: '[Kalmanchan]/Links'
flags: [show_id, python]

parameters:
-   id: frame_len
    label: Length (samples)
    dtype: int
    default: '80'
-   id: channel_len
    label: Channel length (samples)
    dtype: int
    default: '8'
-   id: coding
    label: Coding
    dtype: enum
    default: none
    options: [none, convolutional]
    option_labels: [None, Convolutional 1/2]

value: ${ kalmanchan.doubly.tmp_frame(frame_len, channel_len, str(coding)) }

asserts:
- ${ 1 <= channel_len <= 80 }
- ${ max(2 * channel_len, 8) <= frame_len <= 8192 }

templates:
    imports: from gnuradio import kalmanchan
    var_make: |-
        self.${id} = ${id} = kalmanchan.doubly.tmp_frame(${frame_len}, ${channel_len}, '${coding}')

documentation: >-
    A single-carrier frame with time-multiplexed pilots: QPSK data, then a block, one sample short
    of twice the channel length, that is zero but for one pulse. Channel length is the longest that
    it can take.


    Give this variable's ID to the transmitter and the receiver as their Frame.

file_format: 1
