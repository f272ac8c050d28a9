id: kalmanchan_lte_transmitter
label: LTE Transmitter
category: '[Kalmanchan]/Links'
flags: [python]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: cell_id
    label: Cell ID
    dtype: int
    default: '1'
-   id: ports
    label: Antenna ports
    dtype: int
    default: '1'
    options: ['1', '2', '4']
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [qpsk, 16qam, 64qam]
    option_labels: [QPSK, 16-QAM, 64-QAM]
-   id: duplex
    label: Duplex
    dtype: enum
    default: fdd
    options: [fdd, tdd]
    option_labels: [FDD, TDD]
    hide: part
-   id: cyclic_prefix
    label: Cyclic prefix
    dtype: enum
    default: normal
    options: [normal, extended]
    option_labels: [Normal, Extended]
    hide: part
-   id: coding
    label: Coding
    dtype: enum
    default: none
    options: [none, turbo]
    option_labels: [None, Turbo (standard downlink)]
    hide: ${ 'part' if coding == 'none' else 'none' }
-   id: mcs
    label: MCS
    dtype: raw
    default: None
    hide: ${ 'all' if coding == 'none' else 'none' }
-   id: rnti
    label: RNTI
    dtype: int
    default: '0x1234'
    hide: ${ 'all' if coding == 'none' else 'none' }

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ ports }

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ 0 <= cell_id <= 503 }
- ${ ports in (1, 2, 4) }
- ${ mcs is None or 0 <= mcs <= 28 }
- ${ 1 <= rnti <= 0xFFF3 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.transmitter(${n_prb}, ${cell_id}, ${ports}, '${modulation}', '${duplex}', '${cyclic_prefix}'${ ", coding='turbo', mcs=%s, rnti=%s" % (mcs, rnti) if coding == "turbo" else "" })

documentation: >-
    An LTE downlink with PSS, SSS, reference signals and PBCH. Without coding the input bits, one per
    byte, fill all other resource elements as QAM.


    With turbo coding it is a standard downlink, with control channels and the system information of
    the test network 001-01. The bits are one user's transport blocks. MCS is 0 to 28, or None for
    5, 15 or 26 by the modulation.


    The sample rate is 1.92, 3.84, 7.68, 15.36, 23.04 or 30.72 MS/s, by bandwidth. A resource
    element has unit power, so channel noise of -20 dB gives an SNR of 20 dB. Scale the signal down
    for a radio.

file_format: 1
