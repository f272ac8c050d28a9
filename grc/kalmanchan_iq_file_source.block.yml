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
    options: ['', cf32, ci16, ci8, cu8, cf64]
    option_labels: [Automatic, cf32, ci16, ci8 (HackRF), cu8 (RTL-SDR), cf64]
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

documentation: >-
    Streams a raw, WAV or SigMF recording as complex samples, with full scale at 1.


    WAV and SigMF files state their format. For a raw file, Automatic goes by the extension (.cf32,
    .ci16, .cs16, .ci8, .cs8, .cu8, .cf64), then by the data, and failing both takes cf32.

file_format: 1
