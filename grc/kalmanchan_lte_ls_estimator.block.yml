id: kalmanchan_lte_ls_estimator
label: LTE Least-Squares Estimator
category: '[Kalmanchan]/Parts/LTE'
flags: [python]

parameters:
-   id: n_prb
    label: Bandwidth
    dtype: int
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: ports
    label: Most ports
    dtype: int
    default: '1'
    options: ['1', '2', '4']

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
-   label: channel
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb * ports }
-   label: variance
    domain: stream
    dtype: float
-   id: status
    domain: message
    optional: true

asserts:
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ ports in (1, 2, 4) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.ls_estimator(${n_prb}, ${ports})

documentation: >-
    The baseline: least squares at the reference signals, and straight lines between them in
    frequency and then in time.


    Outputs: the input symbols; their channel as [port][subcarrier]; and each symbol's variance of
    noise plus channel error. Most ports is the most that a cell may have.

file_format: 1
