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
    options: ['1', '2', '3', '4', '6']
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
-   id: code_rate
    label: Code rate
    dtype: string
    default: uncoded
    options: [uncoded, 1/2, 2/3, 3/4]
    option_labels: [Uncoded, 1/2, 2/3, 3/4]
-   id: rx_antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: part
-   id: soft_bits
    label: Soft bits out
    dtype: bool
    default: 'False'
    hide: part
-   id: channel
    label: Channel out
    dtype: bool
    default: 'False'
    hide: part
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
-   label: more
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas - 1 }
    hide: ${ rx_antennas == 1 }

outputs:
-   domain: stream
    dtype: byte
-   label: soft
    domain: stream
    dtype: float
    hide: ${ not (soft_bits or channel) }
-   label: channel
    domain: stream
    dtype: complex
    vlen: ${ rx_antennas * fft_len }
    hide: ${ not channel }
-   id: status
    domain: message
    optional: true

asserts:
- ${ 8 <= fft_len <= 16384 }
- ${ 1 <= cp_len <= fft_len }
- ${ 1 <= rx_antennas <= 8 }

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
            debug_log=${debug_log}, scramble_bits=${scramble_bits}, code_rate=${code_rate},
            rx_antennas=${rx_antennas}, soft_bits=${soft_bits} or ${channel}, channel=${channel})

documentation: >-
    Takes the place of OFDM Receiver, with the same settings, for signals from OFDM Transmitter or
    OFDM Kalman Transmitter. It finds weak packets, takes a radio's DC out, and follows a channel that
    moves during a packet. Carriers, pilots and sync words left as () take the stock defaults.


    Output: the bytes of the packets that pass their CRC, tagged with their length and number, snr_db,
    offset in carriers and doppler in cycles per symbol. Soft bits are the log odds of a 1. They and
    the channel come for every packet with a good header, and have the tag crc_ok. To use the
    channel, connect the soft bits too.


    The status port speaks after each packet that is found, with counts, and under "dropped" why it
    was not delivered: bad_header, bad_crc or cut_short.

file_format: 1
