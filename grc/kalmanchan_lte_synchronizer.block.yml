id: kalmanchan_lte_synchronizer
label: LTE Synchronizer
category: '[Kalmanchan]/Parts/LTE'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '6'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: cell_id
    label: Cell ID
    dtype: int
    default: '-1'
-   id: cfo_hz
    label: Carrier offset (Hz)
    dtype: real
    default: '0'
    hide: part
-   id: max_cfo_hz
    label: Largest offset (Hz)
    dtype: real
    default: 150e3
    hide: part
-   id: rx_antennas
    label: Receive antennas
    dtype: int
    default: '1'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
    multiplicity: ${ rx_antennas }
-   id: status
    domain: message
    optional: true

asserts:
- ${ samp_rate >= 1.92e6 }
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ (6 * n_prb + 0.5) * 15e3 <= 0.47 * samp_rate }
- ${ -1 <= cell_id <= 503 }
- ${ 0 <= max_cfo_hz <= 500e3 }
- ${ 1 <= rx_antennas <= 8 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.synchronizer(${samp_rate}, ${n_prb}, ${cell_id}, ${cfo_hz}, ${max_cfo_hz}, ${rx_antennas})

documentation: >-
    Finds a cell, follows its carrier and sample clock, and gives its OFDM symbols while it is
    locked. After lost samples it locks again. An lte_cell tag starts each unbroken run. It finds
    the duplex mode and the cyclic prefix by itself. Antennas must be sampled together.


    Bandwidth sets the width of the output, and the sample rate must hold it. A wider cell gives its
    middle; a narrower one has zeros on both sides. Cell ID -1 takes the clearest cell. The carrier
    may lie up to Largest offset either side of Carrier offset. The default, and no other
    value, widens to 330 kHz after a miss.

file_format: 1
