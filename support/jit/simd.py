"""A vector of 8 doubles, or 4 complex numbers, for use inside a `@kernel`.

LLVM maps it to whatever registers the CPU has. Loads and stores are not checked against bounds.
Products in these vectors make a reward much faster than BLAS or plain loops do. This module uses only what numba
documents for extensions, so it needs no fallback.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .kernel import JIT_IS_DISABLED

REALS = 8
COMPLEXES = REALS // 2
_VECTOR = ir.VectorType(ir.DoubleType(), REALS)
_LANES = ir.VectorType(ir.IntType(32), REALS)


class _VectorType(types.Type):
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_vector = _VectorType("cellfree_gym.vector")


def _refuse(*_: Any) -> None:
    raise ValueError(
        "the engines cannot run with NUMBA_DISABLE_JIT set, since their vector instructions exist only as "
        "compiled code: unset it. cellfree_gym.beamforming.reference has the mathematics in plain NumPy"
    )


def _instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    return _refuse if JIT_IS_DISABLED else intrinsic(definition)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    matrix = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=args[0])
    width = builder.extract_value(matrix.shape, 1)
    entry = builder.gep(matrix.data, [builder.add(builder.mul(args[1], width), args[2])])
    return builder.bitcast(entry, _VECTOR.as_pointer())


@_instruction
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """The entries of a C-ordered matrix from [row, column] on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return (_vector(matrix, types.intp, types.intp), emit) if matrix.layout == "C" else None


@_instruction
def store(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, signature, args), align=8)

    return (types.none(matrix, types.intp, types.intp, _vector), emit) if matrix.layout == "C" else None


def _splat(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _LANES(None))


def _fused(builder: Any, total: Any, left: Any, right: Any) -> Any:
    function_type = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    fused = builder.module.declare_intrinsic(f"llvm.fmuladd.v{REALS}f64", fnty=function_type)
    return builder.call(fused, [left, right, total])


@_instruction
def zeros(_: Any) -> Any:
    return _vector(), lambda *_: _VECTOR(None)


@_instruction
def add_scaled(_: Any, total: Any, scale: Any, vector: Any) -> Any:
    """total + scale · vector, for a real scale."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _fused(builder, args[0], _splat(builder, args[1]), args[2])

    return _vector(_vector, types.float64, _vector), emit


@_instruction
def times_j(_: Any, vector: Any) -> Any:
    """Each complex number times the imaginary unit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        swapped = builder.shuffle_vector(args[0], args[0], _LANES([lane ^ 1 for lane in range(REALS)]))
        return builder.fmul(swapped, _VECTOR([-1.0, 1.0] * COMPLEXES))

    return _vector(_vector), emit


@_instruction
def add_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left · right, lane by lane."""
    return _vector(_vector, _vector, _vector), lambda _, builder, __, args: _fused(builder, *args)


@_instruction
def alternating_sum(_: Any, vector: Any) -> Any:
    """The sum of the real parts less that of the imaginary parts."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = [builder.extract_element(args[0], ir.IntType(32)(lane)) for lane in range(REALS)]
        return functools.reduce(builder.fadd, map(builder.fsub, lanes[::2], lanes[1::2]))

    return types.float64(_vector), emit
