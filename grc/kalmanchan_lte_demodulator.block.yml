id: kalmanchan_lte_demodulator
label: LTE Demodulator (Known Timing)
category: '[Kalmanchan]/Parts/LTE'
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
-   id: duplex
    label: Duplex
    dtype: enum
    default: fdd
    options: [fdd, tdd]
    option_labels: [FDD, TDD]
    hide: part
-   id: delay
    label: Delay (samples)
    dtype: int
    default: '16'
-   id: cyclic_prefix
    label: Cyclic prefix
    dtype: enum
    default: normal
    options: [normal, extended]
    option_labels: [Normal, Extended]
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ 0 <= cell_id <= 503 }
- ${ ports in (1, 2, 4) }
- ${ delay >= 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.demodulator(${n_prb}, ${cell_id}, ${ports}, '${duplex}', ${delay}, '${cyclic_prefix}')

documentation: >-
    Takes the synchronizer's place in simulations. It is told the cell, and that a frame starts
    after the given delay; the Fading Channel's is 16 samples. The input is at the
    transmitter's sample rate.

file_format: 1
