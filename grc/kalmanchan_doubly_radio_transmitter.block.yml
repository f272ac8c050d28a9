id: kalmanchan_doubly_radio_transmitter
label: TMP/FMP Transmitter
category: '[Kalmanchan]/Links'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: kalmanchan.doubly.tmp_frame()
-   id: symbol_rate
    label: Symbol rate (Hz)
    dtype: real
    default: 1e6

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ frame.length <= 1250 }
- ${ symbol_rate > 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.radio_transmitter(${frame}, ${symbol_rate})

documentation: >-
    Makes the signal that the TMP/FMP Receiver finds: frames, a preamble about every 2560 symbols,
    and a root-raised-cosine pulse. The output has unit mean power and twice the symbol rate. Frame
    is the ID of a TMP Frame or FMP Frame variable.


    With the defaults, set samp_rate to 2e6.


    With the default frames, no real or imaginary part exceeds 7 (TMP) or 14 (FMP).

file_format: 1
