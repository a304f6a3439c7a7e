"""A pack: eight numbers that a kernel treats as one.

Arithmetic and comparisons work lane by lane, a plain number stands for eight copies of itself, and `where`
takes the place of a branch. Each operation is one LLVM vector instruction, which becomes AVX-512, AVX2 or
NEON as the processor allows, so speed does not hang on the compiler recognising a loop. The width is the
same everywhere, and so are the results. Packs exist only inside compiled code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba.extending
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
Pack: TypeAlias = Any
intrinsic: Any = numba.extending.intrinsic  # its stubs count the typing context among a call's arguments


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """An array that starts on a cache line, so that no pack straddles two."""
    memory = np.zeros(math.prod(shape) + WIDTH)
    start = -memory.ctypes.data // 8 % WIDTH
    return memory[start : start - WIDTH or None].reshape(shape)


class PackType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Pack({dtype})")


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        super().__init__(manager, pack, ir.VectorType(manager.lookup(pack.dtype).get_value_type(), WIDTH))


REALS, WORDS, MASK = PackType(types.float64), PackType(types.uint64), PackType(types.boolean)
_INDEX = ir.IntType(32)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def _widen(context: Any, builder: Any, value: Any, given: Any, wanted: PackType) -> Any:
    if isinstance(given, PackType):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.dtype), _INDEX(0))
    return _shuffle(builder, first, empty, [0] * WIDTH)


def _common(*operands: Any) -> PackType | None:
    """The one kind of pack among `operands`, of which the others must be plain numbers."""
    packs = {operand for operand in operands if not isinstance(operand, types.Number | types.Boolean)}
    kind = packs.pop() if len(packs) == 1 else None
    return kind if isinstance(kind, PackType) else None


def _binary(function: Any, emitters: dict[PackType, Callable[..., Any]], result: Any = None) -> None:
    def infer(left: Any, right: Any) -> Any:
        kind = _common(left, right)
        return (result or kind) if kind in emitters else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind: Any = _common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emitters[kind](builder, *(_widen(context, builder, *pair, kind) for pair in pairs))

    type_callable(function)(lambda context: infer)
    lower_builtin(function, PackType, PackType)(lower)
    for plain in (types.Number, types.Boolean):
        lower_builtin(function, PackType, plain)(lower)
        lower_builtin(function, plain, PackType)(lower)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(symbol, left, right), left, right)


def minimum(left: Pack, right: Pack) -> Pack:
    """The smaller in each lane, and `right` where either is NaN."""


def maximum(left: Pack, right: Pack) -> Pack:
    """The larger in each lane, and `right` where either is NaN."""


_Emit = ir.IRBuilder
for _name, _emitters in {
    "add": {REALS: _Emit.fadd, WORDS: _Emit.add},
    "sub": {REALS: _Emit.fsub, WORDS: _Emit.sub},
    "mul": {REALS: _Emit.fmul, WORDS: _Emit.mul},
    "truediv": {REALS: _Emit.fdiv},
    "and": {MASK: _Emit.and_, WORDS: _Emit.and_},
    "or": {MASK: _Emit.or_, WORDS: _Emit.or_},
    "xor": {MASK: _Emit.xor, WORDS: _Emit.xor},
    "lshift": {WORDS: _Emit.shl},
    "rshift": {WORDS: _Emit.lshr},
}.items():
    _binary(getattr(operator, f"__{_name}__"), _emitters)
    _binary(getattr(operator, f"__i{_name}__"), _emitters)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), {REALS: _comparison(_symbol)}, MASK)
_binary(minimum, {REALS: _choice("<")})
_binary(maximum, {REALS: _choice(">")})


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """Eight copies of a real number."""
    return REALS(number), lambda context, builder, _, args: _widen(context, builder, args[0], number, REALS)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    kind = _common(chosen, otherwise) or REALS

    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pairs = zip(args[1:], (chosen, otherwise), strict=True)
        return builder.select(args[0], *(_widen(context, builder, *pair, kind) for pair in pairs))

    return kind(MASK, chosen, otherwise), lower


@intrinsic
def invert(typing: Any, mask: Any) -> Any:
    return MASK(MASK), lambda context, builder, _, args: builder.not_(args[0])


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        flags = builder.bitcast(args[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(MASK), lower


@intrinsic
def reinterpret(typing: Any, pack: Any) -> Any:
    """The bits of real numbers as words, or the reverse."""
    other = WORDS if pack == REALS else REALS
    return other(pack), lambda context, builder, _, args: builder.bitcast(
        args[0], context.get_value_type(other)
    )


@intrinsic
def lane(typing: Any, pack: Any, index: Any) -> Any:
    return pack.dtype(pack, types.intp), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def with_lane(typing: Any, pack: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.insert_element(args[0], args[2], args[1])

    return pack(pack, types.intp, pack.dtype), lower


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(PackType(array_type.dtype))
    return builder.bitcast(cgutils.gep(builder, data, builder.mul(row, row.type(WIDTH))), vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """The eight numbers from position ``WIDTH * row`` of a contiguous array of any shape. Unchecked."""

    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=8)

    return (PackType(array.dtype)(array, types.intp), lower) if array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, row: Any, pack: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=8)

    return (types.none(array, types.intp, PackType(array.dtype)), lower) if array.layout == "C" else None


@intrinsic
def columns(typing: Any, array: Any, rows: Any) -> Any:
    """The eight columns of the rows that the lanes name. Eight loads and a transpose beat 64 gathers."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        picked = (builder.extract_element(args[1], _INDEX(k)) for k in range(WIDTH))
        packs = [builder.load(_address(context, builder, array, args[0], row), align=8) for row in picked]
        for span in (4, 2, 1):  # swap the off-diagonal squares of this side
            keep = [k + WIDTH - span if k & span else k for k in range(WIDTH)]
            for low in (k for k in range(WIDTH) if not k & span):
                pair = packs[low], packs[low + span]
                packs[low] = _shuffle(builder, *pair, keep)
                packs[low + span] = _shuffle(builder, *pair, [k + span for k in keep])
        return context.make_tuple(builder, signature.return_type, packs)

    return types.UniTuple(REALS, WIDTH)(array, WORDS), lower
