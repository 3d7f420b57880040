"""The decorators that compile kernels, and where the compiled code is kept."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (padsim\.[\w.]+) import", re.MULTILINE)


@functools.cache
def _source_stamp(module: str) -> str:
    """A hash of a module and of everything in padsim that it imports.

    numba notices a change in a kernel's own file only, and would keep serving a stale copy of
    a function inlined from another.
    """
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = "".join(_source_stamp(name.decode()) for name in _IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


@functools.cache
def _cache_root() -> Path | None:
    """The folder for compiled code, or None if it cannot be written: then every run compiles."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("padsim"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    root, previous = _cache_root(), numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / _source_stamp(function.__module__))
    try:
        # No fastmath: without it results are the same bit for bit at every vector width.
        return numba.njit(
            cache=root is not None,
            nogil=True,
            error_model="numpy",
            no_cfunc_wrapper=True,
            **options,
        )(function)
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that releases the GIL, and keep its machine code between runs."""
    return _compile(function)


def leaf(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so can skip the reference counts on its arrays."""
    return _compile(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """A leaf that is always inlined, because a loop with a call in it does not vectorise."""
    return _compile(function, _nrt=False, forceinline=True)
