id: kalmanchan_payload_file_sink
label: Payload File Sink
category: '[Kalmanchan]/Files and Radios'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
-   id: stop_when_complete
    label: Stop when complete
    dtype: bool
    default: 'True'
-   id: keep_partial
    label: Keep a partial file
    dtype: bool
    default: 'False'
    hide: part

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   id: status
    domain: message
    optional: true

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.io.payload_file_sink(${path}, ${overwrite},
            stop_when_complete=${stop_when_complete}, keep_partial=${keep_partial})

documentation: >-
    Finds the frames of Payload File Source or `kalmanchan tx --payload` in a receiver's bits, one
    in each byte, and writes the file once it is whole and has passed its CRC. An existing file is
    an error unless Overwrite is on.


    If the flowgraph stops before that, the block says how much is missing and writes nothing. With
    Keep a partial file, it writes what came, with zeros in the gaps.


    Messages: status (complete, bytes and missing_bytes), at each hundredth of the file.

file_format: 1
