# The check on 64-bit ARM, for scripts/platforms: a cross build against Debian's arm64 packages,
# tested under qemu-user. The machine needs neither multiarch nor a binfmt handler.
# shellcheck shell=bash

arm=$work/arm

# With an apt state of its own, apt fetches the packages and all that they depend on.
unpack_arm_packages() {
    local wanted=("${module_packages[@]}" python3-pytest python3-pytest-xdist
        python3-pytest-timeout python3-hypothesis)
    [[ $(cat "$arm/unpacked" 2>/dev/null) != "${wanted[*]}" ]] || return 0
    mkdir -p "$arm"/apt/{lists,archives}/partial
    : >"$arm/apt/status"
    local package apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o Dir::State="$arm/apt" -o Dir::State::status="$arm/apt/status" -o Dir::Cache="$arm/apt")
    "${apt[@]}" update || true
    "${apt[@]}" install -y --download-only --no-install-recommends "${wanted[@]}"
    rm -rf "$arm/root"
    mkdir -p "$arm/root/usr/lib"
    ln -s usr/lib "$arm/root/lib"
    for package in "$arm"/apt/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$arm/root"
    done
    # Absolute links would lead out of the folder, and qemu would take its /tmp for ours.
    local link target
    find "$arm/root" -type l -lname '/*' -printf '%p\t%l\n' |
        while IFS=$'\t' read -r link target; do ln -sfn "$arm/root$target" "$link"; done
    rm -rf "${arm:?}"/root/{dev,home,proc,root,run,sys,tmp,var}
    echo "${wanted[*]}" >"$arm/unpacked"
}

# Python takes this script for its own executable, so it can start itself again.
write_arm_python() {
    cat >"$arm/python3" <<END
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L "$arm/root" -0 "\$0" -E PYTHONHOME="$arm/root/usr" \\
    -E LD_LIBRARY_PATH="$arm/root/usr/lib/aarch64-linux-gnu/openblas-pthread" \\
    "$arm/root/usr/bin/python3" "\$@"
END
    chmod +x "$arm/python3"
}

build_arm() {
    install_packages cmake ninja-build pkg-config g++-aarch64-linux-gnu qemu-user python3-pip
    unpack_arm_packages
    write_arm_python
    unset CCACHE_BASEDIR # it would make the sysroot relative, and hide its folders from CMake
    root=$tree build=$arm/build
    build_if_stale -DCMAKE_TOOLCHAIN_FILE="$tree/cmake/aarch64.cmake" -DCMAKE_SYSROOT="$arm/root" \
        -DCROSS_PYTHON="$arm/python3"
    # They are pure Python, so this machine's pip can fetch them.
    [[ -d $build/python/sigmf ]] ||
        /usr/bin/python3 -m pip install --quiet --no-deps --target "$build/python" "${pip_packages[@]}"
}

check_arm() {
    export PATH=$arm/build/bin:$PATH PYTHONPATH=$arm/build/python GRC_BLOCKS_PATH=$tree/grc
    unset PYTHONDONTWRITEBYTECODE
    cd "$tree"
    kalmanchan doctor | tee "$arm/doctor"
    grep -q '^ok    SIMD target: NEON' "$arm/doctor" || fail "NEON is not the target in use"
    python3 -m pytest -n "$cores" -m kernel "${pytest_args[@]}"
}
