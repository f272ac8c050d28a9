# The checks under conda-forge, for scripts/platforms.
# shellcheck shell=bash

# make_environment CHECK FILE [SPEC...]: makes it anew when the file or the specs have changed.
make_environment() {
    command -v micromamba >/dev/null || fail "$1 needs micromamba on the path"
    local folder=$work/$1 wanted
    wanted=$(cat "$2" && echo "${@:3}")
    [[ $(cat "$folder/made" 2>/dev/null) != "$wanted" ]] || return 0
    mkdir -p "$folder"
    rm -rf "$folder/env"
    micromamba create --quiet --yes --prefix "$folder/env" --file "$2" "${@:3}"
    echo "$wanted" >"$folder/made"
}

# inside CHECK COMMAND...
inside() { micromamba run --prefix "$work/$1/env" "${@:2}"; }

test_inside() {
    micromamba list --prefix "$work/$1/env" |
        awk '$1 ~ /^(gnuradio-core|python|numpy|scipy|gxx|libhwy|eigen)$/ { print $1, $2 }'
    inside "$1" "$tree/scripts/run" doctor
    inside "$1" "$tree/scripts/test" "${pytest_args[@]}"
}

# GNU Radio's core alone, since its other parts can hold the Python and the libraries back.
build_conda-newest() {
    sed 's/- gnuradio /- gnuradio-core /' "$tree/environment.yml" >"$work/tmp/core.yml"
    make_environment conda-newest "$work/tmp/core.yml" gnuradio-zeromq
    inside conda-newest "$tree/scripts/env" true
}
check_conda-newest() { test_inside conda-newest; }

# All of GNU Radio, with the Python, the compiler and the libraries of Ubuntu 22.04. Later builds
# of Qwt are for Qt 6, which this GNU Radio admits but cannot use.
build_conda-3.10() {
    make_environment conda-3.10 "$tree/environment.yml" python=3.10 numpy=1.21 scipy=1.8 \
        matplotlib-base=3.5 gxx=11 eigen=3.4 'qwt=6.3.0=*_0'
    inside conda-3.10 "$tree/scripts/env" true
}
check_conda-3.10() { test_inside conda-3.10; }

build_conda-package() {
    echo '{channels: [conda-forge], dependencies: [rattler-build]}' >"$work/tmp/builder.yml"
    make_environment conda-builder "$work/tmp/builder.yml"
    local channel=$work/conda-package/channel commit
    commit=$(git -C "$tree" rev-parse 'HEAD^{tree}')
    [[ $(cat "$channel/built" 2>/dev/null) != "$commit" ]] || return 0
    rm -rf "$channel"
    env -u CMAKE_CXX_COMPILER_LAUNCHER "$work/conda-builder/env/bin/rattler-build" build \
        --recipe "$tree/packaging/conda" --channel conda-forge --output-dir "$channel"
    echo "$commit" >"$channel/built"
}
check_conda-package() {
    rm -rf "$work/conda-package/env"
    micromamba create --quiet --yes --prefix "$work/conda-package/env" --override-channels \
        --channel "$work/conda-package/channel" --channel conda-forge gnuradio-kalmanchan
    try_installed inside conda-package kalmanchan
}
