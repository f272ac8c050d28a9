id: kalmanchan_status_display
label: QT GUI Receiver Status
category: '[Kalmanchan]/Measurement'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: '""'
    hide: ${ 'none' if title else 'part' }
-   id: symbol_rate_hz
    label: Symbol rate (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if symbol_rate_hz else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: status
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true
-   id: errors
    domain: message
    optional: true

asserts:
- ${ symbol_rate_hz >= 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.status_display(${title}, symbol_rate_hz=${symbol_rate_hz})
        self._${id}_win = self.${id}.widget()
        ${gui_hint() % ('self._%s_win' % id)}

documentation: >-
    Shows any Kalmanchan receiver's lock, SNR, Doppler and error rate, and the delay profile and
    Doppler spectrum that it has learnt. It says so where a receiver does not report something.


    Connect the receiver's status port, and its channel port if it has one, to the inputs of those
    names. Connect the stats port of an Error Rate Sink, or DVB-T's packets port, to errors. Each
    input is for one sender.


    Some equalizers know no rate, and report by the symbol or vector. Give that rate here to see
    hertz and seconds.

file_format: 1
