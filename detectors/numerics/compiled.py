"""The decorators and array types shared by every compiled loop."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler
from numpy.typing import NDArray

from detectors.registry import NAMES

try:
    from detectors.numerics import linking
except (ImportError, AttributeError):
    # Another version of Numba. The kernels are the same, but take twice as long to compile.
    linking = None  # type: ignore[assignment]

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
# One element of a structured array. Compiled code reads its fields as attributes; there it does
# not keep its array alive.
Record = Any

Function = TypeVar("Function", bound=Callable[..., Any])


# The last three are stated because Numba would otherwise take them from the first caller.
_DEFAULTS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": False,
    "fastmath": False,
    "_nrt": True,
}


_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from ((?:detectors|offline|monitor)[\w.]*) import ([\w, ]*)", re.M)


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text("utf-8") if path.is_file() else ""


@cache
def _fingerprint(module: str) -> str:
    """A digest of a module's source, and of all of ours that it imports."""
    found, digest = [module], hashlib.blake2b(digest_size=4)
    for name in found:
        digest.update(_source(name).encode())
        if name == __name__:
            found.append("detectors.numerics.linking")
        if name == "detectors.registry":
            found += [f"detectors.statistics.{detector}" for detector in NAMES]
        for package, names in _OWN_IMPORT.findall(_source(name)):
            candidates = [package, *(f"{package}.{one}" for one in re.findall(r"\w+", names))]
            found += [other for other in candidates if other not in found and _source(other)]
    return digest.hexdigest()


class _RoomyCompiler(Compiler):  # type: ignore[misc]
    """CPython maps a block of its stack anew for each call that crosses into it, and the compiler's
    calls do so 100,000 times. One large frame makes it map a block with room for all of them.
    """

    def compile_extra(self, function: Any) -> Any:
        return super().compile_extra(function)

    compile_extra.__code__ = compile_extra.__code__.replace(co_stacksize=2**17)


def _decorate(function: Function, options: dict[str, Any], *, is_cached: bool) -> Function:
    compiled = numba.njit(cache=is_cached, pipeline_class=_RoomyCompiler, **options)(function)
    if linking:
        linking.link_into_callers(compiled, options, is_cached=is_cached)
    return cast(Function, compiled)


def _compile(function: Function, **options: object) -> Function:
    # Numba files its cache under this name, and would not notice by itself that an upgrade has
    # changed a callee or a constant in another module.
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"
    try:
        return _decorate(function, _DEFAULTS | options, is_cached=True)
    except RuntimeError:
        # A read-only install with no writable cache folder compiles at each start instead.
        return _decorate(function, _DEFAULTS | options, is_cached=False)


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk and release the GIL."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel that is merged into its callers, and neither makes nor returns an array."""
    return _compile(function, forceinline=True, _nrt=False)


def composed(function: Function) -> Function:
    """An inlined closure. It cannot be cached itself, but is kept as part of its callers."""
    return _decorate(function, _DEFAULTS | {"forceinline": True, "_nrt": False}, is_cached=False)


def lean(function: Function) -> Function:
    """A kernel that neither makes nor returns an array, and so counts no references to views."""
    return _compile(function, _nrt=False)


def vectorised(function: Function) -> Function:
    """A lean kernel whose sums may be reordered, which lets them use SIMD."""
    return _compile(function, fastmath={"reassoc", "contract"}, _nrt=False)
