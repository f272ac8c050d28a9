id: kalmanchan_iq_file_sink
label: IQ File Sink
category: '[Kalmanchan]/Files and Radios'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
-   id: format
    label: Format
    dtype: string
    default: ''
    options: ['', cf32, ci16, ci8, cu8, cf64, ci32]
    option_labels: [By extension, cf32, ci16, ci8 (HackRF), cu8 (RTL-SDR), cf64, ci32]
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate

inputs:
-   label: in
    domain: stream
    dtype: complex

asserts:
- ${ samp_rate >= 1 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.io.iq_file_sink(${path}, ${format}, ${overwrite}, ${samp_rate})

documentation: >-
    Writes complex samples. The integer formats clip at 1.


    A name that ends in .wav gives a two-channel WAV file, .sigmf-meta or .sigmf-data a SigMF pair,
    and .sigmf a SigMF archive; these record the sample rate. Any other name gives a raw file.


    An existing file is an error unless Overwrite is on.

file_format: 1
