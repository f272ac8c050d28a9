id: kalmanchan_cdma2000_true_channel
label: cdma2000 True Channel
category: '[Kalmanchan]/Parts/cdma2000'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: enum
    default: veh-a
    options: [veh-a, veh-b, ped-a, ped-b, flat]
    option_labels: [Vehicular A, Vehicular B, Pedestrian A, Pedestrian B, Flat]
    option_attributes:
        paths: [6, 6, 4, 6, 1]
        taps: [6, 27, 3, 7, 2]
-   id: noise_db
    label: Noise (dB)
    dtype: raw
    default: '-20'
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

inputs:
-   label: gains
    domain: stream
    dtype: complex
    vlen: ${ rx_antennas * tx_antennas * int(profile.paths) }

outputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ rx_antennas * tx_antennas * int(profile.taps) }
-   label: noise
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ 1 <= tx_antennas <= 4 }
- ${ 1 <= rx_antennas <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.true_channel('${profile}', ${noise_db}, ${tx_antennas}, ${rx_antennas})
    callbacks:
    - set_noise_db(${noise_db})

documentation: >-
    Turns the path gains of a cdma2000 Chip Channel with the same settings into its taps and noise
    variance, for the equalizers that are given the channel. There is one item for every 8 chips, so
    set their Taps decimation to 8.

file_format: 1
