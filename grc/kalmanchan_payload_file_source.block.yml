id: kalmanchan_payload_file_source
label: Payload File Source
category: '[Kalmanchan]/Files and Radios'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'True'
-   id: margin_bits
    label: Margin (bits)
    dtype: int
    default: '0'

outputs:
-   label: bits
    domain: stream
    dtype: byte

asserts:
- ${ margin_bits >= 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.io.payload_file_source(${path}, ${repeat}, margin_bits=${margin_bits})

documentation: >-
    Sends a file of up to 4 GiB in numbered frames with a CRC, as `kalmanchan tx --payload` does.
    The output has one bit in each byte, for any link's transmitter. Payload File Sink and
    `kalmanchan rx --payload` put the file together again.


    With Repeat, the file goes round and round, so a receiver can join at any time and fill its gaps
    from later laps. Without it, set Margin to the bits that the link carries while its receiver
    locks: so many more are sent before the file and after it.

file_format: 1
