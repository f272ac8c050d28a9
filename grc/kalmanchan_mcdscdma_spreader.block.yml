id: kalmanchan_mcdscdma_spreader
label: MC-DS-CDMA Spreader
category: '[Kalmanchan]/Parts/MC-DS-CDMA'
flags: [python]

parameters:
-   id: users
    label: Users
    dtype: int
    default: '10'
    hide: ${ 'none' if codes is None else 'all' }
-   id: powers_db
    label: User powers (dB)
    dtype: real_vector
    default: '[0]'
-   id: inputs
    label: Users with an input
    dtype: int
    default: '1'
    hide: part
-   id: code_len
    label: Gold code length
    dtype: int
    default: '31'
    options: ['7', '31', '63', '127', '511', '1023']
    hide: ${ 'part' if codes is None else 'all' }
-   id: codes
    label: Own codes
    dtype: raw
    default: None
    hide: part
-   id: training_symbols
    label: Training (symbols)
    dtype: int
    default: '16'
    hide: part
-   id: frame_symbols
    label: Frame (symbols)
    dtype: int
    default: '256'
    hide: part

inputs:
-   label: bits
    domain: stream
    dtype: byte
    multiplicity: ${ inputs }

outputs:
-   label: chips
    domain: stream
    dtype: complex
-   label: symbols
    domain: stream
    dtype: float
    vlen: ${ (users if codes is None else len(codes)) }
    optional: true

asserts:
- ${ codes is not None or 1 <= users <= code_len }
- ${ 1 <= len(powers_db) <= (users if codes is None else len(codes)) }
- ${ 1 <= inputs <= (users if codes is None else len(codes)) }
- ${ 1 <= training_symbols <= 4096 }
- ${ training_symbols < frame_symbols }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.spreader(users=${users}, powers_db=${powers_db}, inputs=${inputs},
            code_len=${code_len}, codes=${codes}, training_symbols=${training_symbols},
            frame_symbols=${frame_symbols})

documentation: >-
    Frames, differentially codes and spreads the bits of synchronous users, and adds their chips.
    The optional output gives every user's symbols as +1 and -1.


    Bits come one per byte. Users without an input send the PRBS whose seed is their number. A user
    at 0 dB has an energy of one per bit and carrier; the last power holds for all further users.
    Own codes is None for Gold codes, or a list of each user's chips. They must be linearly
    independent.

file_format: 1
