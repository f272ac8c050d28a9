"""Which SIMD instructions the kernels use."""

from .. import _native


def simd_targets() -> list[str]:
    """The names of those that this build has and this processor can run."""
    return _native.simd_targets()


def simd_target() -> str:
    """The name of the one in use."""
    return _native.simd_target()


def set_simd_target(name: str) -> None:
    """Makes every kernel use one of `simd_targets()`. Call it while no kernel runs."""
    _native.set_simd_target(name)
