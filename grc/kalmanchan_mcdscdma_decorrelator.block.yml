id: kalmanchan_mcdscdma_decorrelator
label: MC-DS-CDMA Decorrelator
category: '[Kalmanchan]/Parts/MC-DS-CDMA'
flags: [python]

parameters:
-   id: users
    label: Users
    dtype: int
    default: '10'
    hide: ${ 'none' if codes is None else 'all' }
-   id: carriers
    label: Carriers
    dtype: int
    default: '1'
-   id: user
    label: User
    dtype: int
    default: '0'
-   id: decorrelate
    label: Filter
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [Correlator, Decorrelator]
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
-   id: adaptive
    label: Take out leaks
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

inputs:
-   label: chips
    domain: stream
    dtype: complex
    multiplicity: ${ carriers }

outputs:
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ carriers }
    multiplicity: ${ (users if codes is None else len(codes)) if user < 0 else 1 }

asserts:
- ${ codes is not None or 1 <= users <= code_len }
- ${ 1 <= carriers <= 16 }
- ${ 1 <= training_symbols <= 4096 }
- ${ training_symbols < frame_symbols }
- ${ -1 <= user < (users if codes is None else len(codes)) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.mcdscdma.decorrelator(users=${users}, carriers=${carriers}, user=${user},
            decorrelate=${decorrelate}, code_len=${code_len}, codes=${codes},
            training_symbols=${training_symbols}, frame_symbols=${frame_symbols},
            adaptive=${adaptive})

documentation: >-
    Despreads a user and nulls the others, whatever their powers. An output item is one symbol on
    all the carriers. User -1 gives an output for every user. The stream must start with a frame.


    Take out leaks also removes what the others leak through the nulls when the gains move within a
    symbol, or the chips are sampled a little off. The Kalman receiver has it on.


    Own codes is None for Gold codes, or a list of each user's chips. They must be linearly
    independent.

file_format: 1
