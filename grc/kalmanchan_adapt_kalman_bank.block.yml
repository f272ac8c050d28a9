id: kalmanchan_adapt_kalman_bank
label: Kalman Bank
category: '[Kalmanchan]/Parts/Tracking'
flags: [python, cpp]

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

asserts:
- ${ 1 <= modes <= 4096 }
- ${ -127 <= lag <= 127 }
- ${ 1 <= order <= 64 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.adapt.kalman_bank(${modes}, ${lag}, ${order}, ${known_noise})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/kalman_bank.h>']
    declarations: kalmanchan::kalman_bank::sptr ${id};
    make: |-
        this->${id} = kalmanchan::kalman_bank::make(${modes}, ${lag}, ${order}, ${known_noise});
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']
    translations: {'True': 'true', 'False': 'false'}

documentation: >-
    One Kalman filter per entry of the vector, with the model from a Fading Adaptation block, which
    must come before it and have no higher AR order. NaN or zero stands for no estimate. Outputs:
    the tracked vectors, and their error variances.


    Lag 0 filters. Above 0, each output has seen that many later vectors, and stays aligned with its
    input. Below 0, each output is the prediction for that many vectors after its input.

file_format: 1
