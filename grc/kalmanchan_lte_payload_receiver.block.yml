id: kalmanchan_lte_payload_receiver
label: LTE Payload Receiver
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
    default: '25'
    options: ['6', '15', '25', '50', '75', '100']
    option_labels: [6 PRB (1.4 MHz), 15 PRB (3 MHz), 25 PRB (5 MHz), 50 PRB (10 MHz), 75 PRB (15 MHz), 100 PRB (20 MHz)]
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [qpsk, 16qam, 64qam]
    option_labels: [QPSK, 16-QAM, 64-QAM]
-   id: max_cfo_hz
    label: Largest offset (Hz)
    dtype: real
    default: 150e3
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: bits
    domain: stream
    dtype: byte
-   id: status
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true

asserts:
- ${ samp_rate >= 1.92e6 }
- ${ n_prb in (6, 15, 25, 50, 75, 100) }
- ${ (6 * n_prb + 0.5) * 15e3 <= 0.47 * samp_rate }
- ${ 0 <= max_cfo_hz <= 500e3 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.lte.payload_receiver(${samp_rate}, ${n_prb}, '${modulation}',
            max_cfo_hz=${max_cfo_hz})

documentation: >-
    Gives the bits of an uncoded LTE Transmitter. With that block's defaults, set samp_rate to
    7.68e6. It is told nothing about the channel. Bandwidth and modulation must be the
    transmitter's.


    It is an LTE Receiver and an LTE Payload Demapper. For a real cell, for turbo coding, or to see
    the symbols, use the LTE Receiver.


    Messages: status (lock, cell, offsets) and channel (SNR, Doppler, delay spread).

file_format: 1
