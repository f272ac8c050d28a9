id: kalmanchan_adapt_ar_parameter_filter
label: AR Parameter Filter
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
    default: '2'
-   id: memory
    label: Memory (vectors)
    dtype: int
    default: '16384'
    hide: part

inputs:
-   label: estimates
    domain: stream
    dtype: complex
    vlen: ${ modes }

outputs:
-   label: parameters
    domain: stream
    dtype: complex
    vlen: ${ modes * (order + 1) }
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= modes <= 256 }
- ${ 1 <= order <= 32 }
- ${ memory >= 16 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.adapt.ar_parameter_filter(modes=${modes}, order=${order}, memory=${memory})

documentation: >-
    Fits h(n) = -a1 h(n-1) - ... - ap h(n-p) + u(n) to each mode of any tracker's channel estimates,
    with a Kalman filter whose state is a1 to ap. For every vector it gives, mode by mode, a1 to ap
    and the variance of u.


    The parameters are taken as constant over the memory. The fit describes the estimates, errors
    included: noisy ones pull the poles inwards.

file_format: 1
