id: kalmanchan_wcdma_aligned_receiver
label: WCDMA Aligned Receiver
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: scrambling_code
    label: Scrambling code
    dtype: int
    default: '0'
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
-   id: ls_form
    label: LS form
    dtype: enum
    default: exact
    options: [exact, correlator]
    option_labels: [Exact, Correlator]
    hide: part
-   id: block_fading
    label: Block fading
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: secondary_pilots
    label: S-CPICH codes
    dtype: int_vector
    default: '[]'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: bits
    domain: stream
    dtype: byte
-   label: symbols
    domain: stream
    dtype: complex
    optional: true
-   label: variances
    domain: stream
    dtype: float
    optional: true
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ channel_len }
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 0 <= scrambling_code <= 511 }
- ${ 1 <= dpch_code <= 127 }
- ${ 0 <= dpch_offset <= 149 }
- ${ slot_format in (10, 11) }
- ${ 1 <= channel_len <= 128 }
- ${ len(secondary_pilots) <= 4 }
- ${ all(2 <= code <= 255 for code in secondary_pilots) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.aligned_receiver(${scrambling_code}, ${dpch_code}, ${slot_format},
            '${method}', channel_len=${channel_len}, equalizer='${equalizer}', ls_form='${ls_form}',
            block_fading=${block_fading}, secondary_pilots=${secondary_pilots},
            dpch_offset=${dpch_offset})

documentation: >-
    The estimator, the interpolator and the detector, for one matched-filtered sample per chip that
    starts with a frame, as the WCDMA Beamformed Channel gives.


    Outputs: the DPCH's payload bits, one per byte; their QPSK symbols; those symbols' error
    variances; and the dedicated channel once a slot. The status port gives what the self-tuning
    estimator has learnt.


    The DPCH's frames start so many times 256 chips after the P-CPICH's as its offset says. The
    self-tuning estimator finds paths outside the channel length by itself, up to 128 chips in all.

file_format: 1
