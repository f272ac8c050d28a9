id: kalmanchan_status_value
label: Status Value
category: '[Kalmanchan]/Measurement'
flags: [python]

parameters:
-   id: key
    label: Key
    dtype: string
    default: snr_db
-   id: scale
    label: Scale
    dtype: real
    default: '1'
    hide: ${ 'part' if scale == 1 else 'none' }
-   id: integer
    label: Type
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Float, Integer]

inputs:
-   id: status
    domain: message

outputs:
-   label: out
    domain: stream
    dtype: float
    optional: true
-   id: value
    domain: message
    optional: true

asserts:
- ${ len(key) > 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: kalmanchan.status_value(${key}, scale=${scale}, integer=${integer})

documentation: >-
    Picks one number out of a status, channel or stats message, for GNU Radio's own widgets. Usual
    keys are snr_db, doppler_hz, delay_spread_s and tracking; locked and cfo_hz; and ber. A link's
    receiver has the first four on its channel port.


    The value port gives a pair of the key and the number, for Message Edit Box, Digital Number
    Control, Level Gauge, LED Indicator and Message Pair to Var. Choose the type Integer for
    LED Indicator, and for Level Gauge, which in GNU Radio 3.10.5 crashes on a float. The stream
    is for Number Sink or Time Sink. It has 16 equal floats for each message, since Number Sink waits
    for so many. Function Probe can call the function value.


    The number is multiplied by Scale. True is 1 and False is 0.

file_format: 1
