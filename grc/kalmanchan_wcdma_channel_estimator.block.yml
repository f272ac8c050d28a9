id: kalmanchan_wcdma_channel_estimator
label: WCDMA Channel Estimator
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
-   id: samples_per_chip
    label: Samples per chip
    dtype: int
    default: '1'
    hide: ${ 'part' if samples_per_chip == 1 else 'none' }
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
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ channel_len * samples_per_chip }
-   label: variances
    domain: stream
    dtype: float
    vlen: ${ channel_len * samples_per_chip }
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 0 <= scrambling_code <= 511 }
- ${ 1 <= dpch_code <= 127 }
- ${ 0 <= dpch_offset <= 149 }
- ${ 1 <= channel_len <= 128 }
- ${ 1 <= samples_per_chip <= 16 }
- ${ len(secondary_pilots) <= 4 }
- ${ all(2 <= code <= 255 for code in secondary_pilots) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.channel_estimator(${scrambling_code}, ${dpch_code}, '${method}',
            channel_len=${channel_len}, samples_per_chip=${samples_per_chip}, ls_form='${ls_form}',
            block_fading=${block_fading}, secondary_pilots=${secondary_pilots},
            dpch_offset=${dpch_offset})

documentation: >-
    Estimates the dedicated channel at each slot's pilot field, by any of the methods, from
    matched-filtered samples that start with a frame.


    Set Block fading for a channel that changes only between slots. Only the self-tuning estimator
    uses S-CPICHs, and reports on the status port.


    The DPCH's frames start so many times 256 chips after the P-CPICH's as its offset says.

file_format: 1
