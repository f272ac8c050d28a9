id: kalmanchan_cdma2000_learner
label: cdma2000 Learner
category: '[Kalmanchan]/Parts/cdma2000'
flags: [show_id, python]

parameters:
-   id: kind
    label: Doppler spectrum
    dtype: enum
    default: learnt
    options: [learnt, given]
    option_labels: [Learnt, Given (Jakes)]
-   id: order
    label: AR order
    dtype: int
    default: '8'
    hide: ${ 'none' if kind == 'learnt' else 'all' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '100'
    hide: ${ 'none' if kind == 'given' else 'all' }

value: ${ kalmanchan.cdma2000.tap_learner(order) if kind == 'learnt' else kalmanchan.cdma2000.given_doppler(doppler_hz) }

asserts:
- ${ 1 <= order <= 64 }
- ${ 0 <= doppler_hz <= 2400 }

templates:
    imports: from gnuradio import kalmanchan
    var_make: |-
        % if kind == 'learnt':
        self.${id} = ${id} = kalmanchan.cdma2000.tap_learner(${order})
        % else:
        self.${id} = ${id} = kalmanchan.cdma2000.given_doppler(${doppler_hz})
        % endif

documentation: >-
    What finds the model of the taps for the cdma2000 Kalman Equalizer and the receivers around it.
    Give this variable's ID as their Learner; several may share it.


    Learnt is their default: it finds the taps, their powers and their Doppler spectrum. Given is
    told the true Doppler shift, and measures only the powers.

file_format: 1
