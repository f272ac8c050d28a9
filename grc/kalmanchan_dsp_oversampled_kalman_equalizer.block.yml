id: kalmanchan_dsp_oversampled_kalman_equalizer
label: Oversampled Kalman Equalizer
category: '[Kalmanchan]/Parts/Equalizers Given the Channel'
flags: [python]

parameters:
-   id: channel_len
    label: Channel length (samples)
    dtype: int
    default: '12'
-   id: chip_power
    label: Chip power
    dtype: real
    default: '1.0'
-   id: lag
    label: Lag (chips)
    dtype: int
    default: '0'
-   id: samples_per_chip
    label: Samples per chip
    dtype: int
    default: '2'
-   id: receive_filter
    label: Receive filter
    dtype: complex_vector
    default: '[0.5, 1, 0.5]'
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
- ${ channel_len > 0 and channel_len % samples_per_chip == 0 }
- ${ chip_power > 0 }
- ${ 0 <= lag <= 511 }
- ${ 1 <= samples_per_chip <= 7 }
- ${ tx_antennas + rx_antennas * samples_per_chip <= 8 }
- ${ 1 <= tx_antennas <= 8 }
- ${ 1 <= rx_antennas <= 16 }
- ${ taps_decimation >= 1 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.dsp.oversampled_kalman_equalizer(${channel_len}, ${chip_power}, ${lag},
            samples_per_chip=${samples_per_chip}, receive_filter=${receive_filter},
            tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas},
            taps_decimation=${taps_decimation})

documentation: >-
    The Chip Kalman Equalizer for several samples per chip, in noise that was white before the
    receive filter. The ports are those of the Chip Kalman Equalizer.


    The taps are a sample apart, and are the whole response to one chip, receive filter included.
    The noise variance is that after the filter. Taps decimation counts chips.

file_format: 1
