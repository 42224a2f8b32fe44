"""Complex SIMD values for Numba kernels: a vector of real parts, then one of imaginary parts."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from scsakit.runtime.jit import inline
from scsakit.runtime.lanes import VECTOR_BYTES, Lanes, _address, _as_lanes

# No reassociation: LLVM turns the sums that a kernel has arranged into longer chains.
_FLAGS = ("contract", "nsz")


class ComplexLanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.part = Lanes(dtype)
        super().__init__(f"ComplexLanes({dtype})")


@register_model(ComplexLanes)
class _ComplexLanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: ComplexLanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(manager.lookup(kind.part).get_value_type(), 2))


def _parts(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, part) for part in (0, 1)]


def _part_addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    first = _address(context, builder, signature, arguments)
    return [first, builder.gep(first, [ir.IntType(32)(1)])]


@intrinsic
def load_complex(typing_context: Any, array: Any, index: Any) -> Any:
    """The two vectors that start at `array[index]`, as one complex value. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _part_addresses(context, builder, signature, arguments)
        return cgutils.pack_array(builder, [builder.load(at, align=4) for at in addresses])

    return ComplexLanes(array.dtype)(array, index), generate


@intrinsic
def store_complex(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load_complex`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _part_addresses(context, builder, signature, arguments)
        for part, at in zip(_parts(builder, arguments[2]), addresses, strict=True):
            builder.store(part, at, align=4)
        return context.get_dummy_value()

    return types.void(array, index, value), generate


@intrinsic
def join(typing_context: Any, real_part: Any, imaginary_part: Any) -> Any:
    """real_part + i · imaginary_part."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.pack_array(builder, arguments)

    return ComplexLanes(real_part.dtype)(real_part, imaginary_part), generate


@intrinsic
def real(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _parts(builder, arguments[0])[0]

    return value.part(value), generate


@intrinsic
def imag(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _parts(builder, arguments[0])[1]

    return value.part(value), generate


@inline
def plus_product(total: Any, a: Any, b: Any) -> Any:
    """total + a · b, in four fused multiply-adds."""
    return join(
        real(total) + real(a) * real(b) - imag(a) * imag(b),
        imag(total) + imag(a) * real(b) + real(a) * imag(b),
    )


@intrinsic
def local_zeros(typing_context: Any, like: Any, rows: Any, columns: Any) -> Any:
    """A flat list of len(rows) x len(columns) complex zeros, in the precision of `like`.

    Both are tuples, so the size is known at compile time and LLVM can keep it all in registers.
    """
    kind = ComplexLanes(like.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.ArrayType(context.get_value_type(kind), len(rows) * len(columns))
        space = cgutils.alloca_once(builder, whole)
        space.align = VECTOR_BYTES
        builder.store(whole(None), space)
        return builder.bitcast(space, context.get_value_type(signature.return_type))

    return types.CPointer(kind)(like, rows, columns), generate


def _define(emit: Callable[..., list[Any]], *functions: Callable[..., Any]) -> None:
    """Teach Numba `complex OP other`, where `other` is complex, a real vector or a number."""

    def infer(context: Any) -> Any:
        def result_type(left: Any, right: Any) -> Any:
            if isinstance(left, ComplexLanes) and (
                right in (left, left.part) or isinstance(right, types.Float)
            ):
                return left
            return None

        return result_type

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, other_kind = signature.args
        if other_kind == kind:
            other = _parts(builder, arguments[1])
        else:
            other = [_as_lanes(context, builder, arguments[1], other_kind, kind.part), None]
        return cgutils.pack_array(builder, emit(builder, *_parts(builder, arguments[0]), *other))

    for function in functions:
        type_callable(function)(infer)
        for other_kind in ComplexLanes, Lanes, types.Float:
            lower_builtin(function, ComplexLanes, other_kind)(generate)


def _add(builder: Any, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    return [builder.fadd(a, c, flags=_FLAGS), b if d is None else builder.fadd(b, d, flags=_FLAGS)]


def _subtract(builder: Any, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    return [builder.fsub(a, c, flags=_FLAGS), b if d is None else builder.fsub(b, d, flags=_FLAGS)]


def _multiply(builder: Any, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    ac, bc = (builder.fmul(part, c, flags=_FLAGS) for part in (a, b))
    if d is None:
        return [ac, bc]
    ad, bd = (builder.fmul(part, d, flags=_FLAGS) for part in (a, b))
    return [builder.fsub(ac, bd, flags=_FLAGS), builder.fadd(bc, ad, flags=_FLAGS)]


_define(_add, operator.add, operator.iadd)
_define(_subtract, operator.sub, operator.isub)
_define(_multiply, operator.mul, operator.imul)
