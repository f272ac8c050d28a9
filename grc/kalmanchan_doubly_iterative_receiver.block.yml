id: kalmanchan_doubly_iterative_receiver
label: TMP/FMP Iterative Receiver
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
- ${ hasattr(frame, 'channel_len') }
- ${ samp_rate > 0 }
- ${ 0 <= threads <= 64 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.iterative_receiver(${frame}, ${samp_rate}, learner=${learner},
            threads=${threads})

documentation: >-
    Estimates the channel and the symbols together, on its own soft decisions, in frames that start
    at its first sample. It is told nothing about the channel; the sample rate only scales its
    reports. Frame is the ID of a TMP Frame or FMP Frame variable.


    Connect the outputs from the top down, without a gap. The status port gives tracking,
    snr_db, doppler_hz, delay_spread_s, tap_powers, passes, frames and frames_lost.


    Learner is None for the default, or the ID of a TMP/FMP Learner variable.


    Threads decide the samples that queue at the input; 0 is one on each core. With 1 the queue, and
    so the delay, is least. The bits are the same for any number.

file_format: 1
