# For rattler-build; see docs/install.md.
package:
  name: gnuradio-kalmanchan
  version: 0.2.0 # as in pyproject.toml

source:
  path: ../..

build:
  skip: win
  script:
    - >
      cmake -S . -B build -G Ninja ${CMAKE_ARGS} -DCMAKE_PREFIX_PATH="$PREFIX"
      -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
    - cmake --build build --parallel "$CPU_COUNT"
    - cmake --install build

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake
    - ninja
    - pkg-config
  host:
    - eigen
    - fftw
    - fmt
    - gmp
    - gnuradio-core >=3.10,<3.11
    - libboost-devel
    - libhwy
    - pybind11
    - pybind11-abi
    - python >=3.10
    - spdlog
    - volk
  run:
    - gnuradio-core
    - jsonschema # for sigmf, which comes from pip
    - matplotlib-base
    - numpy
    - python
    - pyzmq
    - scipy
    - threadpoolctl
    - tqdm

tests:
  - script:
      - kalmanchan doctor
      - kalmanchan --version | grep -F "$PKG_VERSION"

about:
  summary: Kalman channel trackers and equalizers for GNU Radio
  license: GPL-3.0-or-later
  license_file: COPYING
