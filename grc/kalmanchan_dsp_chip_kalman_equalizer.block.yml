id: kalmanchan_dsp_chip_kalman_equalizer
label: Chip Kalman Equalizer
category: '[Kalmanchan]/Parts/Equalizers Given the Channel'
flags: [python, cpp]

parameters:
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '6'
-   id: chip_power
    label: Chip power
    dtype: real
    default: '1.0'
-   id: lag
    label: Lag (chips)
    dtype: int
    default: '0'
-   id: schedule
    label: Schedule
    dtype: string
    default: full
    hide: part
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
- ${ lag >= 0 and tx_antennas * (channel_len + lag) <= 512 }
- ${ 1 <= tx_antennas <= 8 }
- ${ 1 <= rx_antennas <= 16 }
- ${ taps_decimation >= 1 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.dsp.chip_kalman_equalizer(${channel_len}, ${chip_power}, ${lag},
            tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas}, schedule=${schedule},
            taps_decimation=${taps_decimation})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/chip_equalizer.h>']
    declarations: kalmanchan::chip_equalizer::sptr ${id};
    make: |-
        kalmanchan::chip_link ${id}_link;
        ${id}_link.channel_len = ${channel_len};
        ${id}_link.chip_power = ${chip_power};
        ${id}_link.tx_antennas = ${tx_antennas};
        ${id}_link.rx_antennas = ${rx_antennas};
        ${id}_link.taps_decimation = ${taps_decimation};
        this->${id} = kalmanchan::chip_kalman_equalizer::make(
            ${id}_link, ${lag}, {${ schedule().replace('full', '').replace('/', ', ') }});
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']

documentation: >-
    Estimates white chips or symbols from samples, given the channel that they came through. It is
    the best linear equalizer for its delay, and follows a channel that changes on every chip.


    The taps input is [rx][tx][tap] and the noise input is a variance. Both have one item for every
    Taps decimation samples. The sample phases of an oversampled signal count as receive antennas.


    Chip power is per transmit antenna. Lag is how many samples beyond the channel's length each
    estimate waits for. Schedule is "full", or such as "32/5" to update the gain on only 5 chips of
    every 32; a held gain that no longer fits is updated early.


    The outputs are aligned with the chips sent. An estimate is shrunk by 1 - variance / chip power.

file_format: 1
