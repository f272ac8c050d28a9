id: kalmanchan_adapt_adaptation
label: Fading Adaptation
category: '[Kalmanchan]/Parts/Tracking'
flags: [python]

parameters:
-   id: modes
    label: Modes (vector length)
    dtype: int
    default: '1'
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
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= modes <= 4096 }
- ${ 1 <= order <= 64 }
- ${ 1 <= batch <= 65536 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.adapt.adaptation(${modes}, ${order}, ${known_noise}, ${batch})

documentation: >-
    Learns the powers, the noise and the Doppler spectrum of vectors of noisy channel estimates. It
    passes them through, tagged with the model for a Kalman Bank.


    A batch of vectors waits for a model that has seen it; set 1 for no wait. The status port gives
    tracking, snr_db, and doppler and doppler_offset in cycles per vector.

file_format: 1
