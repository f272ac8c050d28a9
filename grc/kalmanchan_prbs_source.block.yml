id: kalmanchan_prbs_source
label: PRBS Source
category: '[Kalmanchan]/Measurement'
flags: [python, cpp]

parameters:
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

outputs:
-   label: bits
    domain: stream
    dtype: byte

asserts:
- ${ seed >= 0 }

templates:
    imports: from gnuradio import kalmanchan
    make: |-
        kalmanchan.prbs_source(${seed})

cpp_templates:
    includes: ['#include <gnuradio/kalmanchan/prbs_source.h>']
    declarations: kalmanchan::prbs_source::sptr ${id};
    make: |-
        this->${id} = kalmanchan::prbs_source::make(${seed});
    packages: [gnuradio-kalmanchan]
    link: ['gnuradio::gnuradio-kalmanchan']

documentation: >-
    The endless test sequence PRBS-23, one bit per byte. The seed sets where it starts.


    The Error Rate Sink finds this sequence by itself, so it needs no reference wire.

file_format: 1
