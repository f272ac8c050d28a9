id: kalmanchan_mcdscdma_carrier_splitter
label: MC-DS-CDMA Carrier Splitter
category: '[Kalmanchan]/Parts/MC-DS-CDMA'
flags: [python]

parameters:
-   id: carriers
    label: Carriers
    dtype: int
    default: '1'

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: chips
    domain: stream
    dtype: complex
    multiplicity: ${ carriers }

asserts:
- ${ 1 <= carriers <= 16 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.carrier_splitter(carriers=${carriers})

documentation: >-
    The matched filters of the Carrier Combiner: gives each carrier's chips from the waveform, whose
    first sample is the peak of the first chip. The noise per chip equals the input's noise per
    sample.

file_format: 1
