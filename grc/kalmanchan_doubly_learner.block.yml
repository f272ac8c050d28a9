id: kalmanchan_doubly_learner
label: TMP/FMP Learner
category: '[Kalmanchan]/Parts/TMP and FMP'
flags: [show_id, python]

parameters:
-   id: kind
    label: Statistics
    dtype: enum
    default: learnt
    options: [learnt, given]
    option_labels: [Learnt by EM, Given]
-   id: memory_batches
    label: Memory (batches)
    dtype: int
    default: '10'
    hide: ${ 'none' if kind == 'learnt' else 'all' }
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: 1e6
    hide: ${ 'none' if kind == 'given' else 'all' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: 10e3
    hide: ${ 'none' if kind == 'given' else 'all' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '15'
    hide: ${ 'none' if kind == 'given' else 'all' }
-   id: tap_powers
    label: Tap powers
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if kind == 'given' else 'all' }

value: ${ kalmanchan.doubly.em_learner(memory_batches) if kind == 'learnt' else kalmanchan.doubly.given_statistics(samp_rate, doppler_hz, snr_db, tap_powers=tap_powers) }

asserts:
- ${ memory_batches >= 1 }
- ${ 0 <= doppler_hz <= 0.04 * samp_rate }

templates:
    imports: from gnuradio import kalmanchan
    var_make: |-
        % if kind == 'learnt':
        self.${id} = ${id} = kalmanchan.doubly.em_learner(${memory_batches})
        % else:
        self.${id} = ${id} = kalmanchan.doubly.given_statistics(${samp_rate}, ${doppler_hz}, ${snr_db}, tap_powers=${tap_powers})
        % endif

documentation: >-
    What finds the model of the channel for the TMP/FMP Iterative Receiver and the receivers around
    it. Give this variable's ID as their Learner; several may share it.


    Learnt is their default: the Doppler shift, the taps' powers and the noise, as means over so many
    batches of 2560 samples, or of 8 longer frames. Where a Jakes spectrum is too narrow, it also
    learns the spectrum's shape and the phase noise. Given is told the true statistics of Jakes fading
    and learns nothing. Its sample rate is that of the frames, before any pulse shaping, and [] stands
    for taps of equal power.

file_format: 1
