id: kalmanchan_radio_source
label: Radio Source
category: '[Kalmanchan]/Files and Radios'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: ''
-   id: samp_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
-   id: freq_hz
    label: Frequency (Hz)
    dtype: real
    default: '0'
-   id: gain_db
    label: Gain (dB)
    dtype: raw
    default: None
-   id: antenna
    label: Antenna
    dtype: string
    default: ''
    hide: part
-   id: ppm
    label: Crystal error (ppm)
    dtype: real
    default: '0'
    hide: part
-   id: bandwidth_hz
    label: Bandwidth (Hz)
    dtype: raw
    default: None
    hide: part

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.io.radio_source(${device}, ${samp_rate}, ${freq_hz}, ${gain_db},
            antenna=${antenna}, ppm=${ppm}, bandwidth_hz=${bandwidth_hz})
    callbacks:
    - set_freq_hz(${freq_hz})
    - set_gain_db(${gain_db})

documentation: >-
    Receives at the given sample rate, from any radio that has that rate or a higher one. In the
    second case it resamples, and keeps the middle 80 % of the band.


    Device is DRIVER[,KEY=VALUE...] for SoapySDR, as in hackrf or rtlsdr,serial=1, or
    uhd[,KEY=VALUE...] for a USRP. A gain of None is automatic if the radio can, and otherwise mid-
    range.


    With no antenna, the driver chooses. The crystal error is positive for a crystal that runs fast.
    A bandwidth of None sets the analogue filter to about the radio's rate.

file_format: 1
