# The checks of the .deb and of pip on Debian, for scripts/platforms.
# shellcheck shell=bash

build_deb() {
    rm -rf "$work/deb"
    "$tree/scripts/deb" "$work/deb"
}

# In a bare Debian that is thrown away, so that the package has only what it depends on.
check_deb() {
    install_packages mmdebstrap
    local release
    release=$(source /etc/os-release && echo "$VERSION_CODENAME")
    # shellcheck disable=SC2016
    TMPDIR=$work/tmp mmdebstrap --variant=apt --format=null --dpkgopt=force-unsafe-io \
        --hook-dir=/usr/share/mmdebstrap/hooks/file-mirror-automount \
        --include="$(echo "$work"/deb/*.deb)" \
        --customize-hook='chroot "$1" env -i PATH=/usr/bin:/usr/sbin:/bin:/sbin HOME=/root sh -exc "
            cd; kalmanchan doctor; kalmanchan doctor | grep -q \"^ok    GRC block path\"
            kalmanchan; test -s kalmanchan-demo.png
            dpkg --purge gr-kalmanchan; test ! -e /usr/lib/python3/dist-packages/gnuradio/kalmanchan"' \
        "$release" /dev/null
}

# With the compiler and the paths of the .deb's build, so that ccache serves it.
pip_in() {
    TMPDIR=$work/tmp CXX=/usr/bin/c++ SKBUILD_BUILD_DIR=build-wheel CMAKE_BUILD_PARALLEL_LEVEL=$cores \
        "$work/$1/venv/bin/pip" "${@:2}"
}

make_venv() {
    install_packages "${module_packages[@]}" python3-venv
    /usr/bin/python3 -m venv --clear --system-site-packages "$work/$1/venv"
}

try_venv() {
    local where='import numpy, scipy; print(numpy.__file__, scipy.__file__)'
    [[ $("$work/$1/venv/bin/python" -c "$where") == "$(/usr/bin/python3 -c "$where")" ]] ||
        fail "pip has replaced NumPy or SciPy"
    try_installed "$work/$1/venv/bin/kalmanchan"
}

build_wheel() {
    rm -rf "$work/wheel"
    make_venv wheel
    pip_in wheel wheel --no-deps --wheel-dir "$work/wheel" "$tree"
}
check_wheel() {
    pip_in wheel install "$work"/wheel/*.whl
    try_venv wheel
}

build_git-url() {
    make_venv git-url
    pip_in git-url install "git+file://$tree"
}
check_git-url() { try_venv git-url; }
