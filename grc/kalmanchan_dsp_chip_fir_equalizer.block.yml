id: kalmanchan_dsp_chip_fir_equalizer
label: Chip FIR Equalizer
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
        kalmanchan::fir_settings ${id}_settings;
        ${id}_settings.method = kalmanchan::fir_settings::covariance::${method};
        ${id}_settings.forgetting = ${forgetting};
        ${id}_settings.order = ${ 'std::nullopt' if order() is None else order };
        ${id}_settings.ahead = ${ 'std::nullopt' if ahead() is None else ahead };
        ${id}_settings.block = ${ 'std::nullopt' if block() is None else block };
        this->${id} = kalmanchan::chip_fir_equalizer::make(${id}_link, ${id}_settings);
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']

documentation: >-
    A linear MMSE filter or a RAKE, given the channel: the baselines for the Kalman equalizers. The
    ports are those of the Chip Kalman Equalizer.


    The covariance of the samples comes from the taps and the noise (Exact), or from the samples
    themselves. None chooses the order from the channel's length, half as many precursor taps, and
    blocks of 256 chips, or 128 for Exact.

file_format: 1
