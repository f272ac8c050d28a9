id: kalmanchan_adapt_channel_tracker
label: Tracker for Any Channel
category: '[Kalmanchan]/Equalizers'
flags: [python]

parameters:
-   id: modes
    label: Modes (vector length)
    dtype: int
    default: '1'
-   id: lag
    label: Lag (vectors; below 0 predicts)
    dtype: int
    default: '0'
-   id: order
    label: AR order
    dtype: int
    default: '16'
    hide: part
-   id: known_noise
    label: Noise variance
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Learnt, From an input]
    hide: part
-   id: batch
    label: Batch (vectors)
    dtype: int
    default: '256'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ modes }
-   label: noise
    domain: stream
    dtype: float
    vlen: ${ modes }
    hide: ${ not known_noise }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ modes }
-   label: variance
    domain: stream
    dtype: float
    vlen: ${ modes }
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= modes <= 4096 }
- ${ -127 <= lag <= 127 }
- ${ 1 <= order <= 64 }
- ${ 1 <= batch <= 65536 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.adapt.channel_tracker(${modes}, ${lag}, ${order}, ${known_noise}, ${batch})

documentation: >-
    Put it behind your own pilots. Input: one vector of noisy channel estimates (taps or carriers)
    per step, with NaN or zero where there is none. Outputs: better estimates, and their error
    variances. It learns the powers, the noise and the Doppler spectrum, up to about 0.4 cycles per
    vector.


    Lag 0 filters. Above 0, each output has seen that many later vectors, and stays aligned with its
    input. Below 0, each output is the prediction for that many vectors after its input.


    A batch of vectors waits for a model that has seen it; set 1 for no wait. The status port gives
    tracking, snr_db, and doppler and doppler_offset in cycles per vector.

file_format: 1
