# GNU Radio, and all that builds, runs and tests the module. See docs/install.md.
name: kalmanchan
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio >=3.10,<3.11
  - python >=3.10
  # To build. conda picks the Boost and the pybind11 that go with its GNU Radio.
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - eigen
  - libboost-devel
  - libhwy
  - pybind11
  # To run. The scripts fetch sigmf and pycrate with pip.
  - jsonschema
  - matplotlib-base
  - numpy
  - pip
  - pyzmq
  - scipy
  - threadpoolctl
  - tqdm
  # To test
  - distributed
  - hypothesis
  - pytest
  - pytest-timeout
  - pytest-xdist
