id: kalmanchan_doubly_transmitter
label: TMP/FMP Aligned Transmitter
category: '[Kalmanchan]/Parts/TMP and FMP'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: kalmanchan.doubly.tmp_frame()

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ hasattr(frame, 'channel_len') }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.doubly.transmitter(${frame})

documentation: >-
    Makes frames of unit mean power from bits, one per byte, at one sample per symbol. Frame is the
    ID of a TMP Frame or FMP Frame variable.


    Use it with the Aligned Receiver in simulations. For the TMP/FMP Receiver, files and radios
    there is the TMP/FMP Transmitter.

file_format: 1
