id: kalmanchan_dsp_chip_fir_equalizer
label: Chip FIR Equalizer
category: '[Kalmanchan]/Equalizers'
flags: [python]

parameters:
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '6'
-   id: chip_power
    label: Chip power
    dtype: real
    default: '1.0'
-   id: method
    label: Covariance
    dtype: enum
    default: exact
    options: [exact, block, recursive, swrls, rake]
    option_labels: [Exact, Block average, Recursive average, Sliding window, None (RAKE)]
-   id: order
    label: Order
    dtype: raw
    default: None
    hide: part
-   id: ahead
    label: Precursor taps
    dtype: raw
    default: None
    hide: part
-   id: block
    label: Block (chips)
    dtype: raw
    default: None
    hide: part
-   id: forgetting
    label: Forgetting factor
    dtype: real
    default: '0.98'
    hide: ${ 'none' if method == 'recursive' else 'all' }
-   id: tx_antennas
    label: Transmit antennas
    dtype: int
    default: '1'
    hide: part
-   id: rx_antennas
    label: Receive antennas
    dtype: int
    default: '1'
    hide: part
-   id: taps_decimation
    label: Taps decimation
    dtype: int
    default: '1'

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ rx_antennas * tx_antennas * channel_len }
-   label: noise
    domain: stream
    dtype: float

outputs:
-   label: chips
    domain: stream
    dtype: complex
    multiplicity: ${ tx_antennas }
-   label: variance
    domain: stream
    dtype: float
    multiplicity: ${ tx_antennas }
    optional: true

asserts:
- ${ 1 <= channel_len <= 256 }
- ${ chip_power > 0 }
- ${ 0.5 <= forgetting < 1 }
- ${ 1 <= tx_antennas <= 8 }
- ${ 1 <= rx_antennas <= 16 }
- ${ taps_decimation >= 1 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.dsp.chip_fir_equalizer(${channel_len}, ${chip_power}, '${method}',
            order=${order}, ahead=${ahead}, block=${block}, forgetting=${forgetting},
            tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas},
            taps_decimation=${taps_decimation})

documentation: >-
    A linear MMSE filter or a RAKE, given the channel: the baselines for the Kalman equalizers. The
    ports are those of the Chip Kalman Equalizer.


    The covariance of the samples comes from the taps and the noise (Exact), or from the samples
    themselves. None chooses the order from the channel's length, half as many precursor taps, and
    blocks of 256 chips, or 128 for Exact.

file_format: 1
