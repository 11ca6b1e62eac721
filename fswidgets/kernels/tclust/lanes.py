"""Several rows in single precision as one value, for kernels. LLVM maps it to vector registers.

Left to itself, LLVM takes one register of rows at a time through exp, so that the processor waits
for each result. It also adds a scalar copy of every loop, which takes time to compile.

Lanes have + - * / with each other and with numbers. No load or store checks its bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from fswidgets.kernels.tclust.layout import LANES

NARROW = 8  # for loops with many sums, each of which needs registers
_FLAGS = ("contract",)  # numba then adds none of its own


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count, self.vector = count, ir.VectorType(ir.FloatType(), count)
        super().__init__(f"lanes{count}")


@extending.register_model(_Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _widened(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    if kind == lanes:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(lanes.vector(None), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _whole(first)(None))


def _whole(vector: Any) -> Any:
    return ir.VectorType(ir.IntType(32), vector.type.count)


def _lanewise(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    """Let kernels call `function` on lanes. Numbers among its arguments count in every lane."""

    def result(*kinds: Any) -> Any:
        return next((kind for kind in kinds if isinstance(kind, _Lanes)), None)

    typers: dict[int, Any] = {
        1: lambda a: result(a),
        2: lambda a, b: result(a, b),
        4: lambda a, b, c, d: result(a, b, c, d),
    }
    extending.type_callable(function)(lambda context: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(
            builder, *(_widened(context, builder, *x, signature.return_type) for x in pairs)
        )

    if arity == 2:
        for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            extending.lower_builtin(function, *pair)(lower)
    else:
        extending.lower_builtin(function, types.VarArg(types.Any))(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FLAGS)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _lanewise(getattr(operator, _name), 2, _arithmetic(_instruction))
    _lanewise(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))


def _operation(emit: Callable[..., Any]) -> Any:
    _lanewise(emit, emit.__code__.co_argcount - 1, emit)
    return emit


@_operation
def if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@_operation
def truncated(builder: Any, x: Any) -> Any:
    return builder.sitofp(builder.fptosi(x, _whole(x)), x.type)


@_operation
def exponent(builder: Any, x: Any) -> Any:
    """⌊log₂ x⌋ of a positive x."""
    whole = _whole(x)
    biased = builder.lshr(builder.bitcast(x, whole), whole(23))
    return builder.sitofp(builder.sub(biased, whole(127)), x.type)


@_operation
def doubled(builder: Any, x: Any, times: Any) -> Any:
    """x 2^times, with `times` truncated. The result must be a normal number."""
    whole = _whole(x)
    shifted = builder.shl(builder.fptosi(times, whole), whole(23))
    return builder.bitcast(builder.add(builder.bitcast(x, whole), shifted), x.type)


def _address(context: Any, builder: Any, values: Any, lanes: _Lanes) -> Any:
    (array, row, first), model = values[:3], context.data_model_manager[_SINGLES]
    length = builder.extract_value(model.get(builder, array, "shape"), 1)
    place = builder.add(builder.mul(row, length), first)
    pointer = builder.gep(model.get(builder, array, "data"), [place])
    return builder.bitcast(pointer, lanes.vector.as_pointer())


def _makers(count: int) -> tuple[Any, Any]:
    lanes = _Lanes(count)

    def load(typing: Any, array: Any, row: Any, first: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, values, lanes), align=4)

        return lanes(_SINGLES, types.intp, types.intp), emit

    def fill(typing: Any, number: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _widened(context, builder, values[0], types.float32, lanes)

        return lanes(types.float32), emit

    return extending.intrinsic(load), extending.intrinsic(fill)


_SINGLES = types.Array(types.float32, 2, "C")
load, fill = _makers(LANES)  # load(array, row, first) is array[row, first : first + LANES]
load_narrow, fill_narrow = _makers(NARROW)


def _store(typing: Any, array: Any, row: Any, first: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, values, lanes), align=4)

    return types.none(_SINGLES, types.intp, types.intp, lanes), emit


def _summed(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while (half := vector.type.count // 2) > 0:
            places = ir.VectorType(ir.IntType(32), half)
            parts = (places(list(range(first, first + half))) for first in (0, half))
            low, high = (builder.shuffle_vector(vector, vector, part) for part in parts)
            vector = builder.fadd(low, high, flags=_FLAGS)
        return builder.fpext(builder.extract_element(vector, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(lanes), emit


store: Any = extending.intrinsic(_store)
summed: Any = extending.intrinsic(_summed)
