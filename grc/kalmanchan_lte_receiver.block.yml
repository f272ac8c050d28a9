id: kalmanchan_lte_receiver
label: LTE Receiver
category: '[Kalmanchan]/Links'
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
-   id: method
    label: Estimator
    dtype: enum
    default: kalman
    options: [kalman, kalman-causal, ekf, ekf-paper, ls, ls-subframe, lmmse, wiener]
    option_labels: [Kalman smoother, Kalman without look-ahead, Anchored EKF, EKF as published, Least squares, Least squares by subframe, LMMSE, 2-D Wiener]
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
-   id: rnti
    label: RNTI
    dtype: raw
    default: None
    hide: ${ 'part' if rnti is None else 'none' }
-   id: ue_category
    label: UE category
    dtype: int
    default: '4'
    options: ['1', '2', '3', '4', '5']
    hide: ${ 'all' if rnti is None else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ 12 * n_prb }
    optional: true
-   label: variances
    domain: stream
    dtype: float
    vlen: ${ 12 * n_prb }
    optional: true
-   label: bits
    domain: stream
    dtype: byte
    optional: true
    hide: ${ rnti is None }
-   id: status
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true
-   id: mib
    domain: message
    optional: true
-   id: sibs
    domain: message
    optional: true
-   id: blocks
    domain: message
    optional: true

asserts:
- ${ samp_rate >= 1.92e6 }
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ (6 * n_prb + 0.5) * 15e3 <= 0.47 * samp_rate }
- ${ -1 <= cell_id <= 503 }
- ${ 0 <= max_cfo_hz <= 500e3 }
- ${ 1 <= rx_antennas <= 8 }
- ${ rnti is None or 1 <= rnti <= 0xFFF3 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.receiver(${samp_rate}, ${n_prb}, ${cell_id}, '${method}', ${cfo_hz}, ${max_cfo_hz}, ${rx_antennas},
            rnti=${rnti}, ue_category=${ue_category})

documentation: >-
    Finds an FDD or TDD cell in samples at any rate from 1.92 MS/s, tracks its channel, equalizes it
    and reads its MIB and system information. It is told nothing about the channel. For the bits of
    an uncoded LTE Transmitter, use the LTE Payload Receiver.


    Bandwidth sets the width of the output, and the sample rate must hold it. A wider cell gives its
    middle, and no SIBs; a narrower one has zeros on both sides. Cell ID -1 takes the clearest cell.
    The carrier may lie up to Largest offset either side of Carrier offset. The default, and no other
    value, widens to 330 kHz after a miss.


    Several antennas, sampled together, are combined by MRC. The Kalman estimators also cancel
    inter-carrier interference when the fading is fast enough for that to pay.


    Each output item is one OFDM symbol. An element with no symbol is 0, with infinite variance.


    RNTI names a user of your own transmitter, whose transport blocks then come out as bits. The LTE
    Transmitter's is 0x1234 unless you change it.


    Messages: status (lock, cell, offsets), channel (SNR, Doppler, delay spread), mib, sibs (each
    when it is new) and blocks (a PDU for each transport block).

file_format: 1
