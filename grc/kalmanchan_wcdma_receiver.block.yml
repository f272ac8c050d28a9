id: kalmanchan_wcdma_receiver
label: WCDMA Receiver
category: '[Kalmanchan]/Links'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
-   id: scrambling_code
    label: Scrambling code
    dtype: int
    default: '-1'
-   id: dpch_code
    label: DPCH code
    dtype: int
    default: '10'
    hide: part
-   id: dpch_offset
    label: DPCH offset (256 chips)
    dtype: int
    default: '0'
    hide: ${ 'none' if dpch_offset else 'part' }
-   id: slot_format
    label: Slot format
    dtype: int
    default: '11'
    options: ['10', '11']
    option_labels: [10 (30 bits), 11 (28 bits)]
    hide: part
-   id: method
    label: Estimator
    dtype: enum
    default: kalman
    options: [kalman, ls, em-dedicated, em-dedicated-smoother, combined, combined-em, combined-em-smoother, em-combined, em-combined-smoother, em-joint, em-joint-smoother]
    option_labels: [Kalman (self-tuning), Least squares, Dedicated EM filter, Dedicated EM smoother, Combined LS, Combine then EM filter, Combine then EM smoother, EM filters then combine, EM smoothers then combine, Joint EM filter, Joint EM smoother]
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '16'
-   id: equalizer
    label: Equalizer
    dtype: enum
    default: kalman
    options: [kalman, rake]
    option_labels: [Chip Kalman, RAKE]
-   id: secondary_pilots
    label: S-CPICH codes
    dtype: int_vector
    default: '[]'
    hide: part
-   id: max_cfo_hz
    label: Largest offset (Hz)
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
-   id: bch
    domain: message
    optional: true

asserts:
- ${ samp_rate >= 4.6848e6 or samp_rate == 3.84e6 }
- ${ -1 <= scrambling_code <= 511 }
- ${ 1 <= dpch_code <= 127 }
- ${ 0 <= dpch_offset <= 149 }
- ${ slot_format in (10, 11) }
- ${ 1 <= channel_len <= 128 }
- ${ len(secondary_pilots) <= 4 }
- ${ all(2 <= code <= 255 for code in secondary_pilots) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.receiver(${samp_rate}, ${scrambling_code}, ${dpch_code}, ${slot_format},
            '${method}', channel_len=${channel_len}, equalizer='${equalizer}',
            secondary_pilots=${secondary_pilots}, max_cfo_hz=${max_cfo_hz},
            dpch_offset=${dpch_offset})

documentation: >-
    The whole receiver, for samples from a file or a radio: it finds a cell, estimates the dedicated
    channel, equalizes, and gives the DPCH's payload, one bit per byte.


    It also takes bare chips. For the WCDMA Transmitter's defaults, set samp_rate to 3.84e6.


    A scrambling code of -1 takes the strongest cell. The largest carrier offset is by default 1.2 %
    of the sample rate.


    The status port gives the lock, and the channel port what the self-tuning estimator has learnt.
    The bch port gives the frame number and the operator, as the WCDMA BCH Decoder does.


    The DPCH's frames start so many times 256 chips after the P-CPICH's as its offset says. The
    self-tuning estimator finds paths outside the channel length by itself, up to 128 chips in all.

file_format: 1
