id: kalmanchan_wcdma_transmitter
label: WCDMA Transmitter
category: '[Kalmanchan]/Links'
flags: [python]

parameters:
-   id: scrambling_code
    label: Scrambling code
    dtype: int
    default: '0'
-   id: dpch_code
    label: DPCH code
    dtype: int
    default: '10'
    hide: part
-   id: dpch_offset
    label: DPCH offset (256 chips)
    dtype: int
    default: '0'
    hide: ${ 'none' if dpch_offset else 'part' }
-   id: slot_format
    label: Slot format
    dtype: int
    default: '11'
    options: ['10', '11']
    option_labels: [10 (30 bits), 11 (28 bits)]
    hide: part
-   id: samples_per_chip
    label: Samples per chip
    dtype: int
    default: '1'
    hide: ${ 'part' if samples_per_chip == 1 else 'none' }
-   id: beamformed
    label: Beamformed
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: users
    label: Other users
    dtype: int
    default: '16'
-   id: others_db
    label: Their power (dB)
    dtype: real
    default: '9.26'
    hide: part
-   id: secondary_pilots
    label: S-CPICH codes
    dtype: int_vector
    default: '[]'
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: broadcast
    label: Send the BCH
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex
-   label: common
    domain: stream
    dtype: complex
    hide: ${ not beamformed }

asserts:
- ${ 0 <= scrambling_code <= 511 }
- ${ 1 <= dpch_code <= 127 }
- ${ 0 <= dpch_offset <= 149 }
- ${ slot_format in (10, 11) }
- ${ 1 <= samples_per_chip <= 16 }
- ${ len(secondary_pilots) <= 4 }
- ${ all(2 <= code <= 255 for code in secondary_pilots) }
- ${ 0 <= users <= 126 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.transmitter(${scrambling_code}, ${dpch_code}, ${slot_format},
            samples_per_chip=${samples_per_chip}, beamformed=${beamformed}, users=${users},
            others_db=${others_db}, secondary_pilots=${secondary_pilots}, seed=${seed},
            dpch_offset=${dpch_offset}, broadcast=${broadcast})

documentation: >-
    One FDD downlink cell at 3.84 Mchip/s: P-SCH, S-SCH, P-CPICH, a DPCH of spreading factor 128
    that carries the input bits, one per byte, and other users' codes. The output has unit power.


    Beamformed gives two outputs for the WCDMA Beamformed Channel: the dedicated beam, in which the
    DPCH has unit power, and the common beam, in which the P-CPICH has.


    The other users' power is their total over the P-CPICH's; the default fills the cell. S-CPICHs
    are sent in the dedicated beam, on codes of spreading factor 256.


    One sample per chip gives bare chips; more gives root-raised-cosine pulses, 12 chips late. Set
    samp_rate to 3.84e6 times the samples per chip.


    The DPCH's frames start so many times 256 chips after the P-CPICH's as its offset says. The BCH
    is sent on the P-CCPCH; it counts the frames and names the test network 001-01.

file_format: 1
