id: kalmanchan_iq_file_sink
label: IQ File Sink
category: '[Kalmanchan]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
-   id: format
    label: Format
    dtype: string
    default: ''
    options: ['', cf32, ci16, ci8, cu8]
    option_labels: [By extension, cf32, ci16, ci8 (HackRF), cu8 (RTL-SDR)]
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'

inputs:
-   label: in
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.io.iq_file_sink(${path}, ${format}, ${overwrite})

documentation: |-
    Writes complex samples to a raw file. The integer formats clip at 1.

    An existing file is an error unless Overwrite is on.

file_format: 1
