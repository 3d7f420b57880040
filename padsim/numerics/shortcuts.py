"""Spares numba work that it repeats. None of this changes the code that comes out."""

import contextlib
import gc
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from numba.core import types
from numba.core.base import BaseContext
from numba.core.types.functions import BaseFunction

_STACK_WORDS = 1 << 16
_answers: dict[Hashable, Any] = {}


@contextlib.contextmanager
def _remembering(owner: type, name: str, key_of: Callable[..., Hashable]) -> Iterator[None]:
    """Meanwhile a method is asked once for each key, unless that is None."""
    method = getattr(owner, name)

    def remembered(*arguments: Any, **options: Any) -> Any:
        if (key := key_of(*arguments, **options)) is None:
            return method(*arguments, **options)
        if (name, key) not in _answers:
            _answers[name, key] = method(*arguments, **options)
        return _answers[name, key]

    setattr(owner, name, remembered)
    try:
        yield
    finally:
        setattr(owner, name, method)


def _call_on_numbers(function: Any, context: Any, args: Any, kws: Any) -> Hashable:
    """numba searches its rules for arrays anew for every + of two numbers, several times over."""
    is_plain = not kws and all(isinstance(each, types.Number | types.Boolean) for each in args)
    return (function, *args) if is_plain else None


def _llvm_type(context: Any, kind: Any) -> Hashable:
    """Its size is found by parsing a module, for every variable."""
    return str(kind)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """It would take a sixth of the time, looking through the compiler's graphs."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def with_shortcuts(compile_it: Callable[[], Any]) -> Any:
    """The caller holds numba's lock, so nobody else's code meets the replaced methods."""
    with (
        _without_collection(),
        _remembering(BaseFunction, "get_call_type", _call_on_numbers),
        _remembering(BaseContext, "get_abi_sizeof", _llvm_type),
    ):
        return compile_it()


# CPython maps and unmaps a page of its stack whenever calls cross that page's edge, which a deep
# recursion does all the time. A huge frame gets a page with as much room again for its callees.
with_shortcuts.__code__ = with_shortcuts.__code__.replace(co_stacksize=_STACK_WORDS)
