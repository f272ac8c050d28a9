id: kalmanchan_ofdm_equalizer_kalman
label: OFDM Kalman Equalizer Object
category: '[Kalmanchan]/Equalizers'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
-   id: fft_len
    label: FFT length
    dtype: int
    default: '64'
-   id: constellation
    label: Constellation
    dtype: raw
    default: digital.constellation_qpsk()
-   id: occupied_carriers
    label: Occupied carriers
    dtype: raw
    default: '[[k for k in range(-26, 27) if abs(k) not in (0, 7, 21)]]'
-   id: pilot_carriers
    label: Pilot carriers
    dtype: raw
    default: ((-21, -7, 7, 21),)
-   id: pilot_symbols
    label: Pilot symbols
    dtype: raw
    default: ((1, 1, 1, -1),)
-   id: symbols_skipped
    label: Symbols skipped
    dtype: int
    default: '0'
-   id: input_is_shifted
    label: Input is shifted
    dtype: bool
    default: 'True'
    hide: part

value: ${ kalmanchan.ofdm_equalizer_kalman(fft_len, constellation, occupied_carriers, pilot_carriers, pilot_symbols, symbols_skipped) }

asserts:
- ${ 2 <= fft_len <= 16384 }
- ${ symbols_skipped >= 0 }

templates:
    imports: from gnuradio import digital, kalmanchan
    var_make: |-
        self.${id} = ${id} = kalmanchan.ofdm_equalizer_kalman(${fft_len}, ${constellation}, ${occupied_carriers}, ${pilot_carriers}, ${pilot_symbols}, ${symbols_skipped}, ${input_is_shifted})

documentation: >-
    Takes the place of a variable that holds digital.ofdm_equalizer_simpledfe. Enter its id followed
    by .base() as the Equalizer of an OFDM Frame Equalizer; each of those needs an object of its
    own.


    It tracks the channel through each frame and gives soft symbols. It learns the noise, the delay
    span and the Doppler, so there is nothing to tune. OFDM Kalman Equalizer Outputs gives the
    symbols' variances and the channel.


    The carriers and pilots are those of the OFDM Carrier Allocator. Symbols skipped is 0 for the
    header, and the header's length in OFDM symbols for the payload.

file_format: 1
