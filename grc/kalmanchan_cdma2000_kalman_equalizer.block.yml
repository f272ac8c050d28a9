id: kalmanchan_cdma2000_kalman_equalizer
label: cdma2000 Kalman Equalizer
category: '[Kalmanchan]/Parts/cdma2000'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [qpsk, 16qam]
    option_labels: [QPSK, 16-QAM]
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
-   id: lag
    label: Lag (chips)
    dtype: int
    default: '1'
    hide: part
-   id: schedule
    label: Schedule
    dtype: string
    default: full
    hide: part
-   id: passes
    label: Passes
    dtype: int
    default: '0'
-   id: learner
    label: Learner
    dtype: raw
    default: None
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   label: chips
    domain: stream
    dtype: complex
    multiplicity: ${ tx_antennas }
-   label: variance
    domain: stream
    dtype: float
    multiplicity: ${ tx_antennas }
-   label: channel
    domain: stream
    dtype: complex
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= tx_antennas <= 4 }
- ${ 1 <= rx_antennas <= 4 }
- ${ 0 <= lag <= 64 }
- ${ 0 <= passes <= 4 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.cdma2000.kalman_equalizer('${modulation}', ${tx_antennas}, ${rx_antennas},
            ${lag}, ${schedule}, ${passes}, learner=${learner})

documentation: >-
    The chip Kalman equalizer, with a channel that it learns: paths from 12 chips early to 35 late,
    their powers, the Doppler spectrum and the noise. The input is one sample per chip from the
    start of a PN period.


    It also learns each Walsh code's power and alphabet. Modulation is what a code is taken to carry
    unless its symbols show otherwise. The outputs are scaled so that the pilots have the power 0.1.


    One pass measures the channel from the pilot alone. Each further pass first takes away the soft
    symbols of the one before. 0 chooses from two to four, by how hard the channel is.


    For every 256 chips, the channel output gives the 48 taps of each pair of antennas, one after
    another. The status port gives tracking, snr_db, doppler_hz, doppler_offset_hz,
    delay_spread_s, pilot_found, channel_len, passes, pilot_share, codes_in_use, code_shares and
    code_levels.


    Learner is None for the default, or the ID of a cdma2000 Learner variable.

file_format: 1
