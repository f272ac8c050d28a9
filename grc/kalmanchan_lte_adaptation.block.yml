id: kalmanchan_lte_adaptation
label: LTE Adaptation
category: '[Kalmanchan]/Parts/LTE'
flags: [python]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: look_ahead
    label: Look ahead
    dtype: bool
    default: 'True'

inputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }

outputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
-   id: status
    domain: message
    optional: true

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.adaptation(${n_prb}, ${look_ahead})

documentation: >-
    Learns delay modes, an AR fading model and the noise from the reference signals, and tags the
    symbols with them for the LTE Kalman Tracker. With look-ahead it holds up to 11 ms of signal.


    The status port gives tracking, snr_db, doppler_hz, doppler_offset_hz and delay_spread_s.

file_format: 1
