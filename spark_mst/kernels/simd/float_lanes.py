"""Vectors of 16 float64 lanes for kernels, which work on that many points at once, without a branch.

LLVM maps them to whatever vector registers the processor has. A test's result is a mask: bit i is set if it holds in
lane i.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 16

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(array_type)(context, builder, array).data, [start])
    vector = ir.VectorType(context.get_data_type(array_type.dtype), WIDTH)
    return builder.bitcast(first, vector.as_pointer())


def _load(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    return builder.load(_address(context, builder, array_type, array, start), align=1)


def _splat(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, WIDTH), None)
    first = builder.insert_element(blank, value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), None))


def _mask(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(WIDTH)), ir.IntType(64))


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Return WIDTH entries of a contiguous float64 array, from the flat index `start`."""
    return _LANES(array, types.int64), lambda context, builder, _, values: _load(context, builder, array, *values)


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values[0], values[1]), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, _LANES), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """Return `value` in every lane."""
    return _LANES(types.float64), lambda context, builder, _, values: _splat(builder, values[0])


@intrinsic
def at_most(typing: Any, left: Any, right: Any) -> Any:
    """Return the mask of left <= right."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _mask(builder, builder.fcmp_ordered("<=", *values))

    return types.int64(_LANES, _LANES), generate


@intrinsic
def differs(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Return the mask of array[start + lane] != value, for an integer array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries = _load(context, builder, array, values[0], values[1])
        return _mask(builder, builder.icmp_signed("!=", entries, _splat(builder, values[2])))

    return types.int64(array, types.int64, array.dtype), generate


@intrinsic
def where(typing: Any, mask: Any, lanes: Any, fill: Any) -> Any:
    """Return `lanes` within the mask, and `fill` outside it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        truths = builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(truths, values[1], _splat(builder, values[2]))

    return _LANES(types.int64, _LANES, types.float64), generate


@intrinsic
def first_lane(typing: Any, mask: Any) -> Any:
    """Return the lowest lane of a mask that is not empty."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], cgutils.true_bit)


@intrinsic
def lane_count(typing: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def absolute(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        form = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, form, f"llvm.fabs.v{WIDTH}f64"), values)

    return _LANES(_LANES), generate


def _lanewise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda context, builder, _, values: emit(builder, *values)

    return intrinsic(apply)


larger = _lanewise(lambda builder, left, right: builder.select(builder.fcmp_ordered(">", left, right), left, right))
smaller = _lanewise(lambda builder, left, right: builder.select(builder.fcmp_ordered("<", left, right), left, right))
plus = _lanewise(lambda builder, left, right: builder.fadd(left, right))
minus = _lanewise(lambda builder, left, right: builder.fsub(left, right))
times = _lanewise(lambda builder, left, right: builder.fmul(left, right))
