id: kalmanchan_ofdm_equalizer_outputs
label: OFDM Kalman Equalizer Outputs
category: '[Kalmanchan]/Equalizers'
flags: [python]

parameters:
-   id: equalizer
    label: Equalizer
    dtype: raw
    default: kalmanchan.ofdm_equalizer_kalman(64, [1, -1])

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ equalizer.fft_len() }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ equalizer.fft_len() }
-   label: variance
    domain: stream
    dtype: float
    vlen: ${ equalizer.fft_len() }
-   label: channel
    domain: stream
    dtype: complex
    vlen: ${ equalizer.fft_len() }
    optional: true
-   id: status
    domain: message
    optional: true

templates:
    imports: from gnuradio import kalmanchan
    make: kalmanchan.ofdm_equalizer_outputs(${equalizer})

documentation: >-
    Goes straight behind an OFDM Frame Equalizer, and gives what that block has no ports for. Enter
    the id of its OFDM Kalman Equalizer Object, without .base().


    Outputs, a vector for each OFDM symbol: the symbols again, with their tags; their error variances,
    by which a decoder should divide; and the channel on each carrier. The status port gives the
    equalizer's findings after each frame.

file_format: 1
