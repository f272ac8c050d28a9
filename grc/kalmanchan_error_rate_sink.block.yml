id: kalmanchan_error_rate_sink
label: Error Rate Sink
category: '[Kalmanchan]/Measurement'
flags: [python]

parameters:
-   id: reference
    label: Reference
    dtype: enum
    default: prbs
    options: [prbs, stream]
    option_labels: [PRBS, Second input]
-   id: bits_per_byte
    label: Bits per byte
    dtype: int
    default: '1'
-   id: reference_bits_per_byte
    label: Reference bits per byte
    dtype: int
    default: '0'
    hide: ${ 'part' if reference == 'stream' else 'all' }
-   id: bit_order
    label: Bit order
    dtype: enum
    default: msb
    options: [msb, lsb]
    option_labels: [MSB first, LSB first]
    hide: ${ 'part' if max(bits_per_byte, reference_bits_per_byte) > 1 else 'all' }
-   id: block_bits
    label: Bits per block
    dtype: int
    default: '1000'
    hide: part
-   id: channel_len
    label: Channel length
    dtype: int
    default: '0'
    hide: ${ 'none' if channel_len else 'part' }
-   id: max_offset
    label: Largest offset (bits)
    dtype: int
    default: '65536'
    hide: part
-   id: seed
    label: PRBS seed
    dtype: int
    default: '0'
    hide: ${ 'part' if reference == 'prbs' and max_offset == 0 else 'all' }
-   id: skip_bits
    label: Skip bits
    dtype: int
    default: '0'
    hide: part
-   id: skip_channel_items
    label: Skip channel items
    dtype: int
    default: '0'
    hide: ${ 'part' if channel_len else 'all' }
-   id: stop_bits
    label: Stop at bits
    dtype: int
    default: '0'
    hide: ${ 'none' if stop_bits else 'part' }
-   id: stop_errors
    label: Stop at errors
    dtype: int
    default: '0'
    hide: ${ 'none' if stop_errors else 'part' }
-   id: report_bits
    label: Report every (bits)
    dtype: int
    default: '1000000'
    hide: part

inputs:
-   label: bits
    domain: stream
    dtype: byte
    multiplicity: ${ 2 if reference == 'stream' else 1 }
-   label: estimate
    domain: stream
    dtype: complex
    vlen: ${ max(channel_len, 1) }
    optional: ${ channel_len == 0 }
    hide: ${ channel_len == 0 }
-   label: truth
    domain: stream
    dtype: complex
    vlen: ${ max(channel_len, 1) }
    optional: ${ channel_len == 0 }
    hide: ${ channel_len == 0 }

outputs:
-   id: stats
    domain: message
    optional: true

asserts:
- ${ 1 <= bits_per_byte <= 8 }
- ${ 0 <= reference_bits_per_byte <= 8 }
- ${ block_bits >= 1 }
- ${ report_bits >= 1 }
- ${ 0 <= max_offset <= 2**20 }
- ${ min(channel_len, seed, skip_bits, skip_channel_items, stop_bits, stop_errors) >= 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.error_rate_sink('${reference}', block_bits=${block_bits}, channel_len=${channel_len},
            max_offset=${max_offset}, seed=${seed}, skip_bits=${skip_bits},
            skip_channel_items=${skip_channel_items}, stop_bits=${stop_bits},
            stop_errors=${stop_errors}, report_bits=${report_bits}, bits_per_byte=${bits_per_byte},
            reference_bits_per_byte=${reference_bits_per_byte}, bit_order='${bit_order}')

documentation: >-
    Counts the bit and block errors of the first input against the PRBS Source's sequence or a
    second input. It aligns itself, also after lost bits. A second input may be up to the largest
    offset early or late; with an offset of 0 nothing is searched.


    Bits per byte is 1 for unpacked bits, a symbol's bits after a Constellation Decoder, and 8 for
    packed bytes. The second input has the same, unless its own setting is above 0. Bits above these
    get a warning, and so do inverted bits.


    With a channel length above 0 it also measures the NMSE of a channel estimate against the true
    channel.


    The stats port gives a dictionary: aligned, slips, bits, bit_errors, ber, ber_low and ber_high
    (a 95 % interval), blocks, block_errors, bler, nmse_db, inverted_bits, upper_bits_set, and text,
    a one-line verdict. With no errors the verdict is an upper bound.


    The flowgraph stops at either count; 0 means never.

file_format: 1
