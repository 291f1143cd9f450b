"""From a kernel to object code that stands alone. Numba is imported here, and so only when there is code to compile.

Numba gives the IR, and this adds what it would take from Numba at run time: an entry for `calling`, and an allocator.
Both rest on Numba's calling convention and its header of an allocation, so ``pyproject.toml`` bounds its version.
"""

import ctypes
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from ubacore.runtime import linking, primitives
from ubacore.runtime.calling import Form, Helpers, element_type, is_bundle, leaves, parts_of

_NUMBERS = {int: numba.int64, float: numba.float64, bool: numba.bool_}
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_registered: set[Callable[..., Any]] = set()

# An allocation begins with its number of references, and has the address of its data in the fourth word.
# As in NumPy, a large one asks Linux for huge pages, since a fault for each small page costs more than most kernels.
_ALLOCATOR = """
declare ptr @malloc(i64)
declare void @free(ptr)
declare i32 @madvise(ptr, i64, i32)

define ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) {
  %padded = add i64 %size, 128
  %header = call ptr @malloc(i64 %padded)
  %failed = icmp eq ptr %header, null
  br i1 %failed, label %done, label %allocated
allocated:
  %start = ptrtoint ptr %header to i64
  %past = add i64 %start, 127
  %data = and i64 %past, -64
  %fourth = getelementptr i64, ptr %header, i64 3
  store i64 1, ptr %header
  store i64 %data, ptr %fourth
  %is_large = icmp ugt i64 %size, LARGE
  br i1 %is_large, label %large, label %done
large:
  %page = and i64 %start, -4096
  %first = inttoptr i64 %page to ptr
  call i32 @madvise(ptr %first, i64 %size, i32 14)
  br label %done
done:
  ret ptr %header
}

define void @NRT_MemInfo_call_dtor(ptr %header) {
  call void @free(ptr %header)
  ret void
}

define void @release(ptr %header) {
  %before = atomicrmw sub ptr %header, i64 1 acq_rel
  %was_last = icmp eq i64 %before, 1
  br i1 %was_last, label %last, label %done
last:
  call void @free(ptr %header)
  br label %done
done:
  ret void
}
""".replace("LARGE", str(2**22 if sys.platform == "linux" else -1))


def is_switched_off() -> bool:
    """Whether ``NUMBA_DISABLE_JIT`` is in force."""
    return bool(numba.config.DISABLE_JIT)


def compiled(source: Callable[..., Any], key: str, options: Mapping[str, bool], helpers: Helpers) -> tuple[bytes, Form]:
    """The object code of a kernel, and the form of its result."""
    for each in helpers.keys() - _registered:
        register_jitable(**_OPTIONS, **helpers[each])(each)
        _registered.add(each)
    *parameters, _ = source.__annotations__.values()
    signature = tuple(map(_numba_type, parameters))
    function = numba.njit(**_OPTIONS, **options)(source)
    function.compile(signature)
    result = function.overloads[signature]
    entry = "\n".join(_entry(result.fndesc.mangled_name, parameters))
    with linking.parsed(function.inspect_llvm(signature), _ALLOCATOR + entry) as module:
        for each in (*module.functions, *module.global_variables):
            if each.name in ("enter", "release"):
                each.name += key
            elif not each.is_declaration and not each.name.startswith("llvm."):
                each.linkage = "internal"
        code = linking.object_code(module, level=3)
        _require_only_the_c_library(module, source.__name__)
    return code, _form(result.signature.return_type)


def _require_only_the_c_library(module: Any, kernel: str) -> None:
    """Refuse code that needs more, since loading it would end the process."""
    for each in (*module.functions, *module.global_variables):
        is_wanted = each.is_declaration and not each.name.startswith("llvm.")
        if is_wanted and (each.name.lstrip("_").startswith("Py") or not hasattr(ctypes.CDLL(None), each.name)):
            raise NotImplementedError(f"the kernel {kernel} needs {each.name}, which only Numba's own loader has")


def _entry(name: str, parameters: list[Any]) -> Iterator[str]:
    """The lines of ``enter``. Numba takes an array as allocation, parent, size, itemsize, data, length and stride."""
    slots: list[str] = []

    def slot(kind: str) -> str:
        slots.append(kind)
        return f"{kind} %slot{len(slots) - 1}"

    arguments = ["ptr %result", "ptr %error"]
    for each in leaves(parameters):
        if isinstance(each, np.dtype):
            data, length, itemsize = slot("ptr"), slot("i64"), f"i64 {each.itemsize}"
            arguments += "ptr null", "ptr null", length, itemsize, data, length, itemsize
        else:
            arguments.append(slot({int: "i64", float: "double", bool: "i8"}[each]))
    yield f'declare i32 @"{name}"({", ".join(each.split()[0] for each in arguments)})'
    yield "define i32 @enter(ptr %slots, ptr %result) {\n%error = alloca ptr"
    for index, kind in enumerate(slots):
        yield f"%at{index} = getelementptr i64, ptr %slots, i64 {index}\n%slot{index} = load {kind}, ptr %at{index}"
    yield f'%code = call i32 @"{name}"({", ".join(arguments)})'
    yield "%is_none = icmp eq i32 %code, -2\n%status = select i1 %is_none, i32 0, i32 %code\nret i32 %status\n}"


def _numba_type(annotation: Any) -> Any:
    if is_bundle(annotation):
        return numba.types.BaseTuple.from_types([*map(_numba_type, parts_of(annotation))], annotation)
    return _NUMBERS.get(annotation) or numba.from_dtype(element_type(annotation))[::1]


def _form(kind: Any) -> Form:
    if isinstance(kind, numba.types.BaseTuple):
        return [_form(each) for each in kind]
    if isinstance(kind, numba.types.Array):
        return f"{kind.dtype}[]"
    return None if kind == numba.none else str(numba.types.unliteral(kind))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, word = _address(context, builder, array, *args), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [address, word(0), word(3), word(1)]
        )

    return numba.void(array, numba.int64), generate


@intrinsic
def _call_at(_: Any, address: Any, source: Any, index: Any, output: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _address(context, builder, source, args[1], args[2])
        second = _address(context, builder, output, args[3], args[2].type(0))
        kind = ir.FunctionType(ir.IntType(64), [first.type, second.type])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), [first, second])

    return numba.int64(numba.int64, source, numba.int64, output), generate


@intrinsic
def _unchecked(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return numba.types.CPointer(array.dtype)(array), generate


@intrinsic
def _fetch_and_add(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _address(context, builder, counters, *args[:2]), args[2], "acq_rel")

    return numba.int64(counters, numba.int64, numba.int64), generate


@intrinsic
def _give_way(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return numba.void(), generate


@intrinsic
def _multiply_four_rows(_: Any, entries: Any, span: Any, rows: Any, row: Any, least: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        four, word, long = ir.VectorType(ir.DoubleType(), 4), ir.IntType(32), ir.IntType(64)
        weight, column, diagonal, x, y = (
            context.make_array(kind)(context, builder, array).data
            for kinds, arrays in ((entries, args[0]), (rows, args[2]))
            for kind, array in zip(kinds, cgutils.unpack_tuple(builder, arrays), strict=True)
        )

        def at(data: Any, index: Any, kind: Any = four) -> Any:
            return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())

        def packed(numbers: list[Any]) -> Any:
            vector = four(ir.Undefined)
            for lane, number in enumerate(numbers):
                vector = builder.insert_element(vector, number, word(lane))
            return vector

        def two_columns(entry: Any) -> list[Any]:
            """Loads are the bottleneck, so one serves for two."""
            pair = builder.load(at(column, entry, long), align=4)
            halves = [builder.and_(pair, long(2**32 - 1)), builder.lshr(pair, long(32))]
            return halves if sys.byteorder == "little" else halves[::-1]

        own = builder.fmul(*(builder.load(at(each, args[3]), align=8) for each in (diagonal, x)))
        total, (first, end) = cgutils.alloca_once_value(builder, own), cgutils.unpack_tuple(builder, args[1])
        with cgutils.for_range_slice(builder, first, end, long(4)) as (entry, _):
            columns = two_columns(entry) + two_columns(builder.add(entry, long(2)))
            factors = packed([builder.load(builder.gep(x, [each])) for each in columns])
            products = builder.fmul(builder.load(at(weight, entry), align=8), factors, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), products, flags=["contract"]), total)
        sums = builder.load(total)
        is_kept = builder.fcmp_ordered(">=", sums, packed([args[4]] * 4))
        builder.store(builder.select(is_kept, sums, four([0.0] * 4)), at(y, args[3]), align=8)

    return numba.void(entries, numba.types.UniTuple(numba.int64, 2), rows, numba.int64, numba.float64), generate


_INLINED = {"jit_options": _OPTIONS | {"_nrt": False, "forceinline": True}, "strict": False}
overload(primitives.prefetch, **_INLINED)(lambda array, index: lambda array, index: _prefetch(array, index))
overload(primitives.call_at, **_INLINED)(
    lambda at, source, index, out: lambda at, source, index, out: _call_at(at, source, index, out)
)
overload(primitives.unchecked, **_INLINED)(lambda array: lambda array: _unchecked(array))
overload(primitives.fetch_and_add, **_INLINED)(lambda a, at, n: lambda a, at, n: _fetch_and_add(a, at, n))
overload(primitives.give_way, **_INLINED)(lambda: lambda: _give_way())
overload(primitives.multiply_four_rows, **_INLINED)(
    lambda e, span, rows, row, least: lambda e, span, rows, row, least: _multiply_four_rows(e, span, rows, row, least)
)
