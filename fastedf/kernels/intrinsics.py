"""Single instructions for kernels. Unlike a function, one costs no compilation of its own."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

AHEAD = 24


def _instruction(typed: Callable[..., Any], interpreted: Callable[..., Any]) -> Any:
    return interpreted if config.DISABLE_JIT else intrinsic(typed)


def _selection(typing: Any, first: Any, second: Any, beats: Callable[..., Any]) -> Any:
    kind = typing.unify_types(types.unliteral(first), types.unliteral(second))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compare = context.get_function(beats, types.boolean(kind, kind))
        return builder.select(compare(builder, arguments[::-1]), *arguments[::-1])

    return kind(kind, kind), emit


def _larger(typing: Any, first: Any, second: Any) -> Any:
    return _selection(typing, first, second, operator.gt)


def _smaller(typing: Any, first: Any, second: Any) -> Any:
    return _selection(typing, first, second, operator.lt)


def _power_of_two(_: Any, exponent: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = arguments[0].type
        biased = builder.add(arguments[0], word(1023))
        return builder.bitcast(builder.shl(biased, word(52)), ir.DoubleType())

    return types.float64(types.int64), emit


def _add_in_any_order(_: Any, total: Any, term: Any) -> Any:
    """Lets a sum vectorise. The order is then the processor's, but the same in every run."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("reassoc", "nsz"))

    return types.float64(types.float64, types.float64), emit


def _ahead(_: Any, item: Any, n_items: Any) -> Any:
    """The item whose rows a loop should ask for now."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        now, stop = arguments
        soon = builder.add(now, now.type(AHEAD))
        return builder.select(builder.icmp_unsigned("<", soon, stop), soon, now)

    return types.uint64(types.uint64, types.uint64), emit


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


larger, smaller = _instruction(_larger, max), _instruction(_smaller, min)
power_of_two = _instruction(_power_of_two, lambda exponent: 2.0**exponent)
add_in_any_order = _instruction(_add_in_any_order, operator.add)
ahead = _instruction(_ahead, lambda item, n_items: item)
prefetch = _instruction(_prefetch, lambda array, row: None)
