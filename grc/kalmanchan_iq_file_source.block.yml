id: kalmanchan_iq_file_source
label: IQ File Source
category: '[Kalmanchan]/Files and Radios'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: format
    label: Format
    dtype: string
    default: ''
    options: ['', cf32, ci16, ci8, cu8, cf64, ci32]
    option_labels: [Automatic, cf32, ci16, ci8 (HackRF), cu8 (RTL-SDR), cf64, ci32]
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
-   id: channel
    label: Channel
    dtype: int
    default: '0'
    hide: ${ 'none' if channel else 'part' }

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ channel >= 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.io.iq_file_source(${path}, ${format}, ${repeat}, channel=${channel})

documentation: >-
    Streams a recording as complex samples, with full scale at 1. It may be raw, WAV, SigMF,
    SDRangel's .sdriq, NumPy's .npy, or from a File Meta Sink.


    All but raw files state their format. For a raw file, Automatic goes by the extension (.cf32,
    .ci16, .cs16, .ci8, .cs8, .cu8, .cf64, .ci32) or a recorder's name for it, then by the data, and
    failing both takes cf32.


    Channel picks one of a SigMF recording's channels, or one of a collection's recordings.

file_format: 1
