"""64 float32 numbers as one value in a kernel, with arithmetic that is always vector code.

A formula on `Lanes` reads like one on scalars, needs no scratch arrays, and compiles quickly since
the compiler has no loop to analyse. Scalars in it are rounded to float32. Sums are in a fixed
order, so the processor's vector width changes no result.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from padsim.numerics.jit import inline
from padsim.numerics.simd import _EXP, _LOG, _ROOT_HALF_BITS, _fit

LANES = 64
Lanes: TypeAlias = Any  # what type checkers see

_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_SINC = _fit(lambda x: np.sin(np.sqrt(x)) / np.sqrt(x), 0, math.pi**2 / 4, 5)
_MANTISSA_BITS = 23


class _LanesType(types.Type):
    pass


_TYPE = _LanesType("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _integers(values: Any) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), list(values))


def _floats(value: float) -> Any:
    return ir.Constant(_FLOATS, [float(value)] * LANES)


def _widened(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each scalar copied to every lane."""

    def widen(value: Any, kind: Any) -> Any:
        if kind == _TYPE:
            return value
        scalar = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_floats(0), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _integers([0] * LANES))

    return list(map(widen, arguments, signature.args))


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: emit(builder, *_widened(context, builder, *call))


def _define(operation: Any, instruction: str) -> None:
    def result(left: Any, right: Any) -> Any:
        return _TYPE if _TYPE in (left, right) else None

    type_callable(operation)(lambda context: result)
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(operation, *kinds)(_lowered(getattr(ir.IRBuilder, instruction)))


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _code)
    _define(getattr(operator, "i" + _name), _code)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, arguments)


def _horner(builder: Any, coefficients: tuple[Any, ...], x: Any) -> Any:
    value = _floats(coefficients[0])
    for coefficient in coefficients[1:]:
        value = _call(builder, "fma", value, x, _floats(coefficient))
    return value


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.gep(table.data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(start, _FLOATS.as_pointer())


def _function(definition: Callable[..., Any]) -> Any:
    """An intrinsic, whose callers type checkers leave alone."""
    return intrinsic(definition)


@_function
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a contiguous float32 table of LANES columns."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return _TYPE(table, row), generate


@_function
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.none(table, row, _TYPE), generate


@_function
def filled(typing: Any, scalar: Any) -> Any:
    return _TYPE(scalar), _lowered(lambda builder, value: value)


@_function
def total(typing: Any, lanes: Any) -> Any:
    """The sum over the lanes, by halves."""

    def emit(builder: Any, value: Any) -> Any:
        while (count := value.type.count) > 1:
            halves = range(count // 2), range(count // 2, count)
            value = builder.fadd(
                *(builder.shuffle_vector(value, value, _integers(h)) for h in halves)
            )
        return builder.fpext(builder.extract_element(value, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(lanes), _lowered(emit)


@_function
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _TYPE(a, b), _lowered(_larger)


@_function
def if_positive(typing: Any, test: Any, value: Any) -> Any:
    """`value` where `test` is above 0, and 0 elsewhere."""

    def emit(builder: Any, test: Any, value: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", test, _floats(0)), value, _floats(0))

    return _TYPE(test, value), _lowered(emit)


@_function
def rint(typing: Any, x: Any) -> Any:
    return _TYPE(x), _lowered(lambda builder, x: _call(builder, "rint", x))


@_function
def exp(typing: Any, x: Any) -> Any:
    """exp x for |x| ≤ 80, as in `simd`."""

    def emit(builder: Any, x: Any) -> Any:
        doublings = _call(builder, "rint", builder.fmul(x, _floats(1 / math.log(2))))
        biased = builder.add(builder.fptosi(doublings, _INTEGERS), _integers([127] * LANES))
        power = builder.bitcast(builder.shl(biased, _integers([_MANTISSA_BITS] * LANES)), _FLOATS)
        rest = _call(builder, "fma", doublings, _floats(-math.log(2)), x)
        return builder.fmul(power, _horner(builder, _EXP, rest))

    return _TYPE(x), _lowered(emit)


@_function
def log(typing: Any, x: Any) -> Any:
    """ln x for a positive, normal x, as in `simd`."""

    def emit(builder: Any, x: Any) -> Any:
        bits, shift = builder.bitcast(x, _INTEGERS), _integers([_MANTISSA_BITS] * LANES)
        exponent = builder.ashr(builder.sub(bits, _integers([int(_ROOT_HALF_BITS)] * LANES)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), _FLOATS)
        excess = builder.fsub(mantissa, _floats(1))
        rest = builder.fmul(excess, _horner(builder, _LOG, excess))
        return _call(builder, "fma", builder.sitofp(exponent, _FLOATS), _floats(math.log(2)), rest)

    return _TYPE(x), _lowered(emit)


@_function
def sin(typing: Any, x: Any) -> Any:
    """sin x for |x| ≤ π/2."""

    def emit(builder: Any, x: Any) -> Any:
        return builder.fmul(x, _horner(builder, _SINC, builder.fmul(x, x)))

    return _TYPE(x), _lowered(emit)


@inline
def wrap(angle: Lanes) -> Lanes:
    """The same angles in [−π, π]."""
    return angle - math.tau * rint(angle * (1 / math.tau))
