id: kalmanchan_iq_file_source
label: IQ File Source
category: '[Kalmanchan]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: format
    label: Format
    dtype: string
    default: ''
    options: ['', cf32, ci16, ci8, cu8]
    option_labels: [By extension, cf32, ci16, ci8 (HackRF), cu8 (RTL-SDR)]
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.io.iq_file_source(${path}, ${format}, ${repeat})

documentation: |-
    Streams a raw recording as complex samples, with full scale at 1.

    By extension, a file is cf32 unless its name ends in .ci16, .cs16, .ci8, .cs8 or .cu8.

file_format: 1
