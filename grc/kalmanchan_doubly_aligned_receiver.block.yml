id: kalmanchan_doubly_aligned_receiver
label: TMP/FMP Aligned Receiver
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
    default: kalman
    options: [kalman, pw, pdw, pdk, lcp, lcpd, lckp, ptp, perfect]
    option_labels: [Kalman (self-tuning), PW (pilots), PDW (Wiener), PDK (Kalman), LCP, LCPD (TMP only), LCKP (TMP only), PTP (benchmark), Given the true taps]
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: 10e3
    hide: ${ 'all' if method in ('kalman',) else 'none' }
-   id: noise_db
    label: Noise (dB)
    dtype: real
    default: '-15'
    hide: ${ 'all' if method in ('kalman',) else 'none' }
-   id: own_decisions
    label: Past symbols
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Second input, Own decisions]
    hide: ${ 'all' if method in ('kalman', 'pw', 'ptp', 'perfect') else 'none' }
-   id: past_frames
    label: Past frames
    dtype: raw
    default: None
    hide: ${ 'all' if method in ('kalman', 'perfect') else 'part' }
-   id: subframe_len
    label: Sub-frame (samples)
    dtype: int
    default: '0'
    hide: ${ 'part' if method in ('lcp', 'lcpd', 'lckp') else 'all' }
-   id: tap_powers
    label: Tap powers
    dtype: real_vector
    default: '[]'
    hide: ${ 'all' if method in ('kalman', 'perfect') else 'part' }
-   id: learner
    label: Learner
    dtype: raw
    default: None
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
-   label: known
    domain: stream
    dtype: complex
    vlen: ${ frame.channel_len if method in ('perfect', 'ptp') else 1 }
    optional: ${ method in ('kalman', 'pw') or (own_decisions and method not in ('perfect', 'ptp')) }
    hide: ${ method in ('kalman', 'pw') or (own_decisions and method not in ('perfect', 'ptp')) }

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
    vlen: ${ frame.channel_len }
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ samp_rate > 0 }
- ${ method not in ('lcpd', 'lckp') or not frame.fft_len }
- ${ subframe_len == 0 or frame.length % subframe_len == 0 }
- ${ 0 <= threads <= 64 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.aligned_receiver(${frame}, ${samp_rate}, '${method}',
            doppler_hz=${doppler_hz}, noise_db=${noise_db}, own_decisions=${own_decisions},
            past_frames=${past_frames}, subframe_len=${subframe_len}, tap_powers=${tap_powers},
            learner=${learner}, threads=${threads})

documentation: >-
    Receives frames that start at its first sample, at one sample per symbol. Frame is the ID of a
    TMP Frame or FMP Frame variable.


    Kalman is told nothing about the channel. The status port gives tracking, snr_db, doppler_hz,
    delay_spread_s, tap_powers, passes, frames and frames_lost.


    The other methods are those of Kannu's thesis. They are told the Doppler shift, the noise power
    per sample in dB above 1, and the taps' mean powers ([] for equal ones). Their second input is
    the sent samples, of which they use only past frames, unless they are set to their own
    decisions. PTP and the last method take the true taps there.


    Learner is None for the default, or the ID of a TMP/FMP Learner variable.


    Threads decide the samples that queue at the input; 0 is one on each core. With 1 the queue, and
    so the delay, is least. The bits are the same for any number.

file_format: 1
