id: kalmanchan_doubly_predictor
label: TMP/FMP Predictor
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
-   id: method
    label: Method
    dtype: enum
    default: pdk
    options: [pw, pdw, pdk, lcp, lcpd, lckp, ptp]
    option_labels: [PW (pilots), PDW (Wiener), PDK (Kalman), LCP, LCPD (TMP only), LCKP (TMP only), PTP (benchmark)]
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: 10e3
-   id: noise_db
    label: Noise (dB)
    dtype: real
    default: '-15'
-   id: past_frames
    label: Past frames
    dtype: raw
    default: None
    hide: part
-   id: tap_powers
    label: Tap powers
    dtype: real_vector
    default: '[]'
    hide: part

inputs:
-   label: received
    domain: stream
    dtype: complex
-   label: known
    domain: stream
    dtype: complex
    vlen: ${ 1 if method in ('pdw', 'pdk') else frame.channel_len }
    optional: ${ method == 'pw' }
    hide: ${ method == 'pw' }

outputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ frame.channel_len }
-   label: error
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ 0 <= doppler_hz * frame.length <= 4 * samp_rate }
- ${ method not in ('lcpd', 'lckp') or not frame.fft_len }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.predictor(${frame}, ${samp_rate}, ${doppler_hz}, ${noise_db},
            '${method}', ${past_frames}, ${tap_powers})

documentation: >-
    Estimates the taps at each sample of a frame from its pilots and from earlier frames. Frame is
    the ID of a TMP Frame or FMP Frame variable.


    The second input is the sent samples for PDW and PDK, the Sub-frame Smoother's taps for the LCP
    family, and the true taps for PTP. Only its past frames are used. The second output is the error
    variance to expect, summed over the taps.


    It is told the channel's statistics: the Doppler shift, the noise power per sample in dB above
    1, and the taps' mean powers ([] for equal ones that sum to 1). Past frames None takes 2 for TMP
    and 1 for FMP.

file_format: 1
