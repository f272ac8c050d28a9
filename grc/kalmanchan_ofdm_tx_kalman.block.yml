id: kalmanchan_ofdm_tx_kalman
label: OFDM Kalman Transmitter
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
-   id: rolloff
    label: Rolloff (samples)
    dtype: int
    default: '0'
    hide: part
-   id: gap_len
    label: Gap (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if gap_len else 'part' }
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
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ 8 <= fft_len <= 16384 }
- ${ 1 <= cp_len <= fft_len }
- ${ 0 <= rolloff <= cp_len }
- ${ gap_len >= 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.ofdm_tx_kalman(
            ${fft_len}, ${cp_len}, ${packet_length_tag_key},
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
            rolloff=${rolloff}, gap_len=${gap_len})

documentation: >-
    The transmitter for OFDM Kalman Receiver. Uncoded, it sends what OFDM Transmitter does with the
    same settings, in packets of up to 4091 bytes. A code rate adds gr-fec's convolutional code,
    interleaving and a coded header, for packets of up to 65535 bytes.


    Carriers, pilots and sync words left as () take the stock defaults. Input: bytes, with a length
    tag on the first of each packet, as Stream to Tagged Stream makes them. Output: samples, with an
    RMS of about 7 as from the stock block, so scale them down for a radio. The gap is the zeros after
    each packet.

file_format: 1
