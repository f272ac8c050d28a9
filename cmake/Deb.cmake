# `cpack` makes a Debian package for this release of this distribution: see scripts/deb.
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-kalmanchan authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Kalman channel trackers and equalizers for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Blocks for links that fade fast, the kalmanchan command, and the C++ library.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

string(REGEX MATCH "[0-9]+$" python_minor ${PYTHON_RELEASE})
math(EXPR next_python_minor "${python_minor} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
       "python3 (>= 3.${python_minor})" "python3 (<< 3.${next_python_minor})" gnuradio
       python3-matplotlib python3-numpy python3-scipy python3-threadpoolctl python3-tqdm python3-zmq)
# The reference BLAS is slow. The other two are for sigmf and pycrate, which Debian lacks.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0-pthread, python3-jsonschema, python3-pip")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")

# As in Debian's own packages, these write the byte code, and remove it with the package.
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/packaging/debian/postinst
    ${PROJECT_SOURCE_DIR}/packaging/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
install(FILES COPYING DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
include(CPack)
