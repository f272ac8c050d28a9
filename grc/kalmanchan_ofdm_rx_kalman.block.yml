id: kalmanchan_ofdm_rx_kalman
label: OFDM Kalman Receiver
category: '[Kalmanchan]/Equalizers'
flags: [python]

parameters:
-   id: fft_len
    label: FFT length
    dtype: int
    default: '64'
-   id: cp_len
    label: Cyclic prefix (samples)
    dtype: int
    default: '16'
-   id: packet_length_tag_key
    label: Packet length tag key
    dtype: string
    default: length
-   id: occupied_carriers
    label: Occupied carriers
    dtype: raw
    default: ()
    hide: ${ 'part' if str(occupied_carriers) in ('()', '[]', 'None') else 'none' }
-   id: pilot_carriers
    label: Pilot carriers
    dtype: raw
    default: ()
    hide: ${ 'part' if str(pilot_carriers) in ('()', '[]', 'None') else 'none' }
-   id: pilot_symbols
    label: Pilot symbols
    dtype: raw
    default: ()
    hide: ${ 'part' if str(pilot_symbols) in ('()', '[]', 'None') else 'none' }
-   id: sync_word1
    label: Sync word 1
    dtype: raw
    default: ()
    hide: ${ 'part' if str(sync_word1) in ('()', '[]', 'None') else 'none' }
-   id: sync_word2
    label: Sync word 2
    dtype: raw
    default: ()
    hide: ${ 'part' if str(sync_word2) in ('()', '[]', 'None') else 'none' }
-   id: bps_header
    label: Header modulation
    dtype: int
    default: '1'
    options: ['1', '2', '3']
    option_labels: [BPSK, QPSK, 8-PSK]
-   id: bps_payload
    label: Payload modulation
    dtype: int
    default: '1'
    options: ['1', '2', '3']
    option_labels: [BPSK, QPSK, 8-PSK]
-   id: scramble_bits
    label: Scramble bits
    dtype: bool
    default: 'False'
    hide: part
-   id: debug_log
    label: Write debug files
    dtype: bool
    default: 'False'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 8 <= fft_len <= 16384 }
- ${ 1 <= cp_len <= fft_len }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.ofdm_rx_kalman(
            ${fft_len}, ${cp_len}, 'frame_' + ${packet_length_tag_key}, ${packet_length_tag_key},
            % if occupied_carriers not in ('()', '[]', 'None', ''):
            occupied_carriers=${occupied_carriers},
            % endif
            % if pilot_carriers not in ('()', '[]', 'None', ''):
            pilot_carriers=${pilot_carriers},
            % endif
            % if pilot_symbols not in ('()', '[]', 'None', ''):
            pilot_symbols=${pilot_symbols},
            % endif
            % if sync_word1 not in ('()', '[]', 'None', ''):
            sync_word1=${sync_word1},
            % endif
            % if sync_word2 not in ('()', '[]', 'None', ''):
            sync_word2=${sync_word2},
            % endif
            bps_header=${bps_header}, bps_payload=${bps_payload},
            debug_log=${debug_log}, scramble_bits=${scramble_bits})

documentation: >-
    Takes the place of OFDM Receiver, with the same settings, for signals from OFDM Transmitter. Its
    Kalman equalizers follow a channel that moves during a packet.


    Carriers, pilots and sync words left as () take the stock defaults. Output: the bytes of the
    packets that pass their CRC, with a length tag on each.

file_format: 1
