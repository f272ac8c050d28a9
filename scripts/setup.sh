# Sourced by run, test and env: installs what is missing, builds if stale, and sets the
# environment. It writes to stderr only.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# An active conda environment that has GNU Radio takes the system's place, and gets its own build.
conda='' build=$root/build
if [[ -n ${CONDA_PREFIX:-} && -d $CONDA_PREFIX/include/gnuradio ]]; then
    conda=$CONDA_PREFIX
    build+=-conda-${conda##*/}-$(cksum <<<"$conda" | cut -d ' ' -f 1)
fi
build=${KALMANCHAN_BUILD_DIR:-$build}
cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
module_packages=(g++ cmake ninja-build pkg-config gnuradio gnuradio-dev pybind11-dev python3-dev
    libeigen3-dev libfftw3-dev libopenblas0-pthread python3-numpy python3-scipy
    python3-matplotlib python3-threadpoolctl python3-tqdm python3-zmq python3-jsonschema
    python3-pip)
# Ubuntu 22.04 is older than Highway 1.0, so there cmake fetches it.
grep -qsx UBUNTU_CODENAME=jammy /etc/os-release || module_packages+=(libhwy-dev)
pip_packages=(sigmf==1.14.0 pycrate==0.8.1)

fail() {
    echo "kalmanchan: $*" >&2
    exit 2
}

# Until the subshell that calls it ends, other runs wait here. macOS has no flock.
lock_build() {
    mkdir -p "$build" && exec 9>>"$build/lock" || fail "cannot write to $build"
    if command -v flock >/dev/null; then flock 9; fi
}

# install_packages NAME...: installs those Debian packages that are not there yet.
install_packages() {
    command -v dpkg-query >/dev/null || return 0 # elsewhere, cmake names what is missing
    local installed package missing=() as_root=()
    installed=$(dpkg-query -W -f '${Package} ${db:Status-Status}\n' "$@" 2>/dev/null || true)
    for package in "$@"; do
        grep -qxF "$package installed" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null ||
            fail "there is no sudo; as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    echo "kalmanchan: installing ${missing[*]}" >&2
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq
        -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0)
    # One unreachable third-party source need not stop the install.
    "${apt[@]}" update </dev/null >&2 || true
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >/dev/null ||
        fail "apt-get could not install ${missing[*]}"
}

# The environment is the user's, so nothing is installed in it. One file stands for each package.
check_conda_packages() {
    local needed missing=''
    for needed in cxx-compiler:bin/c++ cmake:bin/cmake ninja:bin/ninja pkg-config:bin/pkg-config \
        eigen:include/eigen3 libboost-devel:include/boost libhwy:include/hwy \
        pybind11:include/pybind11; do
        [[ -e $conda/${needed#*:} ]] || missing+=" ${needed%:*}"
    done
    [[ -z $missing ]] ||
        fail "$conda lacks$missing; run: conda env update -p $conda -f $root/environment.yml"
}

# build_if_stale [CMAKE ARGS, for the first time]
build_if_stale() (
    lock_build
    local log=$build/log
    if [[ ! -f $build/build.ninja ]]; then
        echo "kalmanchan: building in $build (a few minutes, once)" >&2
        cmake -S "$root" -B "$build" -G Ninja "$@" >"$log" 2>&1 ||
            { tail -n 30 "$log" >&2 && fail "cmake failed; see $log"; }
    fi
    ninja -C "$build" -j "$cores" >"$log" 2>&1 ||
        { tail -n 60 "$log" >&2 && fail "the build failed; see $log"; }
)

# install_from_pip NAME==VERSION, for what Debian lacks. It goes beside the built module, without
# its dependencies, so that pip leaves the system's NumPy alone. Only SigMF files and system
# information need these: a failure stops nothing, and is not tried again for ten minutes.
install_from_pip() (
    local name=${1%==*}
    local record=$build/python/$name-${1#*==}.dist-info log=$build/$name.log
    lock_build
    [[ ! -d $record && -z $(find "$log" -mmin -10 2>/dev/null) ]] || return 0
    echo "kalmanchan: installing $name in $build/python" >&2
    if "$build/bin/python3" -m pip install --no-deps --upgrade --retries 2 --timeout 20 \
        --target "$build/python" "$1" >"$log" 2>&1; then
        rm "$log"
    else
        echo "kalmanchan: pip failed, so what needs $name will not work; see $log" >&2
    fi
)

# set_up [PACKAGE...]: everything the module needs, and these Debian packages too.
set_up() {
    if [[ -n $conda ]]; then
        check_conda_packages
    else
        install_packages "${module_packages[@]}" "$@"
    fi
    build_if_stale </dev/null
    local package
    for package in "${pip_packages[@]}"; do
        install_from_pip "$package" </dev/null
    done
    export PATH=$build/bin:$PATH
    export PYTHONPATH=$build/python${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
