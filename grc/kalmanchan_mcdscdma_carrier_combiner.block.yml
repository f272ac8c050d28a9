id: kalmanchan_mcdscdma_carrier_combiner
label: MC-DS-CDMA Carrier Combiner
category: '[Kalmanchan]/Parts/MC-DS-CDMA'
flags: [python]

parameters:
-   id: carriers
    label: Carriers
    dtype: int
    default: '1'

inputs:
-   label: chips
    domain: stream
    dtype: complex
    multiplicity: ${ carriers }

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ 1 <= carriers <= 16 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.carrier_combiner(carriers=${carriers})

documentation: >-
    Makes one waveform of the carriers' chips, at 2 samples per chip for each carrier. The pulses
    are root-raised cosines of roll-off 0.25, and the carriers are 1.25 chip rates apart, the first
    the lowest. A chip keeps its energy.

file_format: 1
