id: kalmanchan_doubly_subframe_smoother
label: TMP/FMP Sub-frame Smoother
category: '[Kalmanchan]/Parts/TMP and FMP'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: kalmanchan.doubly.tmp_frame()
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: 10e3
-   id: noise_db
    label: Noise (dB)
    dtype: real
    default: '-15'
-   id: subframe_len
    label: Sub-frame (samples)
    dtype: int
    default: '0'
-   id: tap_powers
    label: Tap powers
    dtype: real_vector
    default: '[]'
    hide: part

inputs:
-   label: received
    domain: stream
    dtype: complex
-   label: sent
    domain: stream
    dtype: complex

outputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ frame.channel_len }

asserts:
- ${ 0 <= doppler_hz * frame.length <= 4 * samp_rate }
- ${ subframe_len == 0 or frame.length % subframe_len == 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.subframe_smoother(${frame}, ${samp_rate}, ${doppler_hz},
            ${noise_db}, ${subframe_len}, ${tap_powers})

documentation: >-
    The first stage of LCP, LCPD and LCKP: a Kalman filter that is given the sent samples and gives
    the taps at each sample. Frame is the ID of a TMP Frame or FMP Frame variable.


    It is told the channel's statistics: the Doppler shift, the noise power per sample in dB above
    1, and the taps' mean powers ([] for equal ones that sum to 1). The sub-frame must divide the
    frame; 0 takes 10 samples for TMP and 5 for FMP.

file_format: 1
