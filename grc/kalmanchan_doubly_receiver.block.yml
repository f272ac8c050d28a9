id: kalmanchan_doubly_receiver
label: TMP/FMP Receiver
category: '[Kalmanchan]/Links'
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
-   id: symbol_rate
    label: Symbol rate (Hz)
    dtype: real
    default: 1e6
-   id: max_cfo_hz
    label: Largest offset (Hz)
    dtype: raw
    default: None
    hide: part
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
-   id: status
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true

asserts:
- ${ frame.length <= 1250 }
- ${ symbol_rate > 0 }
- ${ samp_rate >= 1.22 * symbol_rate }
- ${ 0 <= threads <= 64 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.receiver(${frame}, ${samp_rate}, ${symbol_rate}, ${max_cfo_hz},
            learner=${learner}, threads=${threads})

documentation: >-
    Finds the TMP/FMP Transmitter's signal, tracks its channel and gives its bits. It is told nothing
    about the channel. Frame is the ID of a TMP Frame or FMP Frame variable.


    A largest carrier offset of None is 1.2 % of the sample rate. Messages: status (lock and
    offsets) and channel (Doppler, SNR, tap powers).


    Learner is None for the default, or the ID of a TMP/FMP Learner variable.


    Threads decide the samples that queue at the input; 0 is one on each core. With 1 the queue, and
    so the delay, is least. The bits are the same for any number.

file_format: 1
