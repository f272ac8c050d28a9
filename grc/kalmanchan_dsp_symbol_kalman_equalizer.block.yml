id: kalmanchan_dsp_symbol_kalman_equalizer
label: Symbol Kalman Equalizer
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
-   id: spreading_factor
    label: Spreading factor
    dtype: int
    default: '32'
-   id: codes
    label: Codes
    dtype: raw
    default: None
-   id: scrambler
    label: Scrambler
    dtype: raw
    default: None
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
- ${ 0 <= lag <= 511 }
- ${ 1 <= spreading_factor <= 512 }
- ${ 1 <= tx_antennas <= 8 }
- ${ 1 <= rx_antennas <= 16 }
- ${ taps_decimation >= 1 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.dsp.symbol_kalman_equalizer(${channel_len}, ${chip_power}, ${lag},
            spreading_factor=${spreading_factor}, codes=${codes}, scrambler=${scrambler},
            tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas},
            taps_decimation=${taps_decimation})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/chip_equalizer.h>']
    declarations: kalmanchan::chip_equalizer::sptr ${id};
    make: |-
        <% listed = lambda values: ', '.join(map('{{{0.real}, {0.imag}}}'.format, map(complex, values))) %>\
        kalmanchan::chip_link ${id}_link;
        ${id}_link.channel_len = ${channel_len};
        ${id}_link.chip_power = ${chip_power};
        ${id}_link.tx_antennas = ${tx_antennas};
        ${id}_link.rx_antennas = ${rx_antennas};
        ${id}_link.taps_decimation = ${taps_decimation};
        kalmanchan::spreading ${id}_known;
        ${id}_known.factor = ${spreading_factor};
        % if codes() is not None:
        ${id}_known.codes = {${ listed(sum(map(list, codes()), [])) }};
        % endif
        % if scrambler() is not None:
        ${id}_known.scrambler = {${ listed(scrambler()) }};
        % endif
        this->${id} = kalmanchan::symbol_kalman_equalizer::make(${id}_link, ${lag}, ${id}_known);
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']

documentation: >-
    A Kalman equalizer that steps a whole symbol of chips at a time, given the channel. The first
    sample starts a symbol. The ports are those of the Chip Kalman Equalizer.


    Codes is a list of the spreading codes in use, each times its relative amplitude; knowing them
    lowers the error. With None the chips are taken as white. Scrambler is one period of the chips
    that multiply the codes, a whole number of symbols long.

file_format: 1
