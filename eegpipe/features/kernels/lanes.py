"""Eight numbers that compiled code treats as one: `load`, `store`, and + − * / on the result.

`first_half` and `load_pair` give four and two. They are written in LLVM's portable vector type,
and so run on any processor. No bounds are checked.
"""

import operator
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from eegpipe.features.kernels.compiled import Intrinsic

LANES = 8

_I8, _I32, _I64, _F64 = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_VECTOR = ir.VectorType(_F64, LANES)


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"lanes{width}")
        self.width = width


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: _Lanes) -> None:
        super().__init__(manager, numba_type, ir.VectorType(_F64, numba_type.width))


_LANES, _HALF, _PAIR = _Lanes(LANES), _Lanes(LANES // 2), _Lanes(2)


@intrinsic
def load(_: Context, x: types.Array, start: types.Type) -> Intrinsic:
    """x.flat[start : start + LANES], of a contiguous array of float64 or int32."""
    return _load_as(_LANES, x)


@intrinsic
def load_pair(_: Context, x: types.Array, start: types.Type) -> Intrinsic:
    """x.flat[start : start + 2], for two recurrences that run side by side."""
    return _load_as(_PAIR, x)


@intrinsic
def load_spaced(_: Context, x: types.Array, start: types.Type, spacing: types.Type) -> Intrinsic:
    """x.flat[start::spacing][:LANES], one by one, since a gather instruction is often slower."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        data, index = context.make_array(x)(context, builder, arguments[0]).data, arguments[1]
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(LANES):
            value = builder.load(builder.gep(data, [index]))
            vector = builder.insert_element(vector, value, _I32(lane))
            index = builder.add(index, arguments[2])
        return vector

    return _LANES(x, types.int64, types.int64), generate


@intrinsic
def store(_: Context, x: types.Array, start: types.Type, value: _Lanes) -> Intrinsic:
    """Write the lanes of `value` to x.flat, from `start` on."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> None:
        array, index, vector = arguments
        builder.store(vector, _pointer(context, builder, x, array, index, value.width), align=8)

    return types.void(x, types.int64, value), generate


@intrinsic
def counting(_: Context, first: types.Type) -> Intrinsic:
    """first, first + 1, first + 2..."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        steps = ir.Constant(_VECTOR, [float(i) for i in range(LANES)])
        return builder.fadd(_broadcast(builder, arguments[0], LANES), steps)

    return _LANES(types.float64), generate


@intrinsic
def first_half(_: Context, value: types.Type) -> Intrinsic:
    """The first LANES / 2 lanes."""
    kept = ir.Constant(ir.VectorType(_I32, _HALF.width), list(range(_HALF.width)))
    return _HALF(_LANES), lambda c, builder, s, a: builder.shuffle_vector(a[0], a[0], kept)


@intrinsic
def rises(_: Context, x: types.Array, start: types.Type) -> Intrinsic:
    """64 bits, of which bit i says whether x[start + i + 1] > x[start + i]."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        array, here = arguments
        now, following = (
            builder.load(_pointer(context, builder, x, array, index, 64), align=8)
            for index in (here, builder.add(here, _I64(1)))
        )
        return builder.bitcast(builder.fcmp_ordered(">", following, now), _I64)

    return types.uint64(x, types.int64), generate


@intrinsic
def append_set_bits(
    _: Context, out: types.Array, count: types.Type, bits: types.Type, offset: types.Type
) -> Intrinsic:
    """Write offset + i for each of 64 bits i that is set to out[count:], and return the new count.

    `out` is int32, and up to eight further places are overwritten. Each byte is looked up in a
    table, because a loop over the bits would end where the branch predictor cannot foresee.
    """
    rows = ([i for i in range(8) if byte >> i & 1] for byte in range(256))
    table = b"".join(bytes(row).ljust(8, b"\0") for row in rows)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        array, count, bits, offset = arguments
        constant = context.insert_const_bytes(builder.module, table, "set_bits")
        first_row = builder.bitcast(constant, ir.VectorType(_I8, 8).as_pointer())
        offsets = _broadcast(builder, builder.trunc(offset, _I32), 8)
        for shift in range(0, 64, 8):
            byte = builder.and_(builder.lshr(bits, _I64(shift)), _I64(255))
            row = builder.zext(builder.load(builder.gep(first_row, [byte]), align=1), offsets.type)
            target = _pointer(context, builder, out, array, count, 8)
            builder.store(builder.add(row, offsets), target, align=4)
            count = builder.add(count, builder.ctpop(byte))
            offsets = builder.add(offsets, ir.Constant(offsets.type, [8] * 8))
        return count

    return types.int64(out, types.int64, types.uint64, types.int64), generate


def _overload_operator(operation: Callable[..., object], instruction: str) -> None:
    """Let an operator take lanes on one side or on both.

    It is lowered directly, because numba's `overload` compiles a function for each pair of types.
    """

    def signature_of(a: types.Type, b: types.Type) -> Signature | None:
        lanes = a if isinstance(a, _Lanes) else b
        if not isinstance(lanes, _Lanes):
            return None
        return lanes(*(own if own == lanes else types.float64 for own in (a, b)))

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        width = signature.return_type.width
        both = (_broadcast(builder, v, width) if v.type == _F64 else v for v in arguments)
        return getattr(builder, instruction)(*both, flags=["contract"])

    type_callable(operation)(lambda _: signature_of)
    for operands in ((_Lanes, _Lanes), (_Lanes, types.float64), (types.float64, _Lanes)):
        lower_builtin(operation, *operands)(generate)


_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")
_overload_operator(operator.truediv, "fdiv")


def _load_as(lanes: _Lanes, x: types.Array) -> Intrinsic:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        array, index = arguments
        pointer = _pointer(context, builder, x, array, index, lanes.width)
        vector = builder.load(pointer, align=x.dtype.bitwidth // 8)
        if x.dtype == types.float64:
            return vector
        return builder.sitofp(vector, ir.VectorType(_F64, lanes.width))

    return lanes(x, types.int64), generate


def _pointer(
    context: BaseContext,
    builder: ir.IRBuilder,
    numba_type: types.Array,
    array: ir.Value,
    index: ir.Value,
    width: int,
) -> ir.Value:
    data = context.make_array(numba_type)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(numba_type.dtype), width)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _broadcast(builder: ir.IRBuilder, value: ir.Value, width: int) -> ir.Value:
    empty = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    first = builder.insert_element(empty, value, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, width), None))
