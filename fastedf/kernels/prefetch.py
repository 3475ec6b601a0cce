"""A hint that lets a loop over scattered rows keep many loads from memory in flight."""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from fastedf.kernels.compile import helper, unsigned

AHEAD = 24


@helper
def ahead(item: int, n_items: int) -> int:
    """The item whose rows a loop should ask for now."""
    return unsigned(min(item + AHEAD, n_items - 1))


def _prefetch(_: Any, array: Any, row: Any) -> Any:
    """Start to load a row of an array. It changes no result, and any row is allowed."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        fields, word = context.make_array(array)(context, builder, arguments[0]), ir.IntType(32)
        offset = builder.mul(arguments[1], builder.extract_value(fields.strides, 0))
        address = cgutils.pointer_add(builder, fields.data, offset, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(hint, [address, word(0), word(3), word(1)])  # to read, to keep, as data

    return types.void(array, types.intp), emit


prefetch: Any = (lambda array, row: None) if config.DISABLE_JIT else intrinsic(_prefetch)
