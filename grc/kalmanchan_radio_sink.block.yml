id: kalmanchan_radio_sink
label: Radio Sink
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

inputs:
-   label: in
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.io.radio_sink(${device}, ${samp_rate}, ${freq_hz}, ${gain_db},
            antenna=${antenna}, ppm=${ppm}, bandwidth_hz=${bandwidth_hz})
    callbacks:
    - set_freq_hz(${freq_hz})
    - set_gain_db(${gain_db})

documentation: >-
    Transmits samples at the given rate, with full scale at 1, through any radio that has that rate
    or a higher one. In the second case it resamples the middle 80 % of the band, 3 dB down so that
    it cannot clip. When its input ends, it waits until the last sample has gone out.


    Device is DRIVER[,KEY=VALUE...] for SoapySDR, as in hackrf or rtlsdr,serial=1, or
    uhd[,KEY=VALUE...] for a USRP. The frequency and the gain must be given. Transmit only into a
    cable, or where you are licensed to.


    With no antenna, the driver chooses. The crystal error is positive for a crystal that runs fast.
    A bandwidth of None sets the analogue filter to about the radio's rate.

file_format: 1
