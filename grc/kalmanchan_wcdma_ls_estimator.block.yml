id: kalmanchan_wcdma_ls_estimator
label: WCDMA LS Estimator
category: '[Kalmanchan]/Parts/WCDMA'
flags: [python]

parameters:
-   id: scrambling_code
    label: Scrambling code
    dtype: int
    default: '0'
-   id: dpch_code
    label: DPCH code
    dtype: int
    default: '10'
    hide: part
-   id: dpch_offset
    label: DPCH offset (256 chips)
    dtype: int
    default: '0'
    hide: ${ 'none' if dpch_offset else 'part' }
-   id: channel_len
    label: Channel length (chips)
    dtype: int
    default: '16'
-   id: samples_per_chip
    label: Samples per chip
    dtype: int
    default: '1'
    hide: ${ 'part' if samples_per_chip == 1 else 'none' }
-   id: ls_form
    label: LS form
    dtype: enum
    default: exact
    options: [exact, correlator]
    option_labels: [Exact, Correlator]
    hide: part
-   id: centred
    label: Centre common pilots
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: secondary_pilots
    label: S-CPICH codes
    dtype: int_vector
    default: '[]'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: dedicated
    domain: stream
    dtype: complex
    vlen: ${ channel_len * samples_per_chip }
-   label: dedicated var
    domain: stream
    dtype: float
    vlen: ${ channel_len * samples_per_chip }
    optional: true
-   label: common
    domain: stream
    dtype: complex
    vlen: ${ channel_len * samples_per_chip }
    optional: true
-   label: common var
    domain: stream
    dtype: float
    vlen: ${ channel_len * samples_per_chip }
    optional: true
-   label: secondary0
    domain: stream
    dtype: complex
    vlen: ${ channel_len * samples_per_chip }
    optional: true
    hide: ${ len(secondary_pilots) < 1 }
-   label: secondary0 var
    domain: stream
    dtype: float
    vlen: ${ channel_len * samples_per_chip }
    optional: true
    hide: ${ len(secondary_pilots) < 1 }
-   label: secondary1
    domain: stream
    dtype: complex
    vlen: ${ channel_len * samples_per_chip }
    optional: true
    hide: ${ len(secondary_pilots) < 2 }
-   label: secondary1 var
    domain: stream
    dtype: float
    vlen: ${ channel_len * samples_per_chip }
    optional: true
    hide: ${ len(secondary_pilots) < 2 }
-   label: secondary2
    domain: stream
    dtype: complex
    vlen: ${ channel_len * samples_per_chip }
    optional: true
    hide: ${ len(secondary_pilots) < 3 }
-   label: secondary2 var
    domain: stream
    dtype: float
    vlen: ${ channel_len * samples_per_chip }
    optional: true
    hide: ${ len(secondary_pilots) < 3 }
-   label: secondary3
    domain: stream
    dtype: complex
    vlen: ${ channel_len * samples_per_chip }
    optional: true
    hide: ${ len(secondary_pilots) < 4 }
-   label: secondary3 var
    domain: stream
    dtype: float
    vlen: ${ channel_len * samples_per_chip }
    optional: true
    hide: ${ len(secondary_pilots) < 4 }

asserts:
- ${ 0 <= scrambling_code <= 511 }
- ${ 1 <= dpch_code <= 127 }
- ${ 0 <= dpch_offset <= 149 }
- ${ 1 <= channel_len <= 128 }
- ${ 1 <= samples_per_chip <= 16 }
- ${ len(secondary_pilots) <= 4 }
- ${ all(2 <= code <= 255 for code in secondary_pilots) }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.wcdma.ls_estimator(${scrambling_code}, ${dpch_code}, channel_len=${channel_len},
            samples_per_chip=${samples_per_chip}, ls_form='${ls_form}', centred=${centred},
            secondary_pilots=${secondary_pilots}, dpch_offset=${dpch_offset})

documentation: >-
    Least-squares channel estimates, one a slot, from matched-filtered samples that start with a
    frame. Each pilot gives taps and their error variances: the dedicated pilot, the P-CPICH, then
    each S-CPICH. Connect the outputs from the top, without gaps.


    The variances come from the 16 chips of delay after the taps, which should be empty. The
    correlator form takes the pilot chips as white, which leaves a floor.


    Centring takes each slot's worth of common pilot around the dedicated pilot field, so that all
    estimates are of the same instant.


    The DPCH's frames start so many times 256 chips after the P-CPICH's as its offset says.

file_format: 1
