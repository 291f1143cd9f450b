"""Calling a kernel's machine code, with no need for Numba.

The code exports ``enter(slots, result)``, which returns 0 unless the kernel has raised an error, and ``release``, both
with the kernel's *key* after their names. The *slots* have eight bytes each: one for each number among the arguments,
and for each array its address and its length. The result is written as Numba lays it out, which its *form* describes:
None, the name of a NumPy type, such a name followed by ``[]`` for an array, or a list of forms for a bundle.
"""

import ctypes
import functools
import struct
from collections.abc import Callable, Iterator, Mapping
from typing import Any, get_args

import numpy as np

from ubacore.runtime.linking import Library

Form = str | list["Form"] | None
Helpers = Mapping[Callable[..., Any], Mapping[str, bool]]
"""The helper functions of kernels, with their options for Numba."""
_MEMBERS = "allocation", "parent", "size", "itemsize", "data", "length", "stride"
_C_NAMES = {"bool": "c_bool", "uint8": "c_uint8", "int32": "c_int32", "int64": "c_int64", "float64": "c_double"}


def is_bundle(annotation: Any) -> bool:
    return hasattr(annotation, "_fields")


def parts_of(bundle: Any) -> list[Any]:
    return list(bundle.__annotations__.values())


def leaves(annotations: list[Any]) -> Iterator[Any]:
    """The types of these arguments with all bundles taken apart: `int`, `float`, `bool`, or the dtype of an array."""
    for each in annotations:
        if is_bundle(each):
            yield from leaves(parts_of(each))
        else:
            yield each if each in (int, float, bool) else element_type(each)


def element_type(array: Any) -> np.dtype:
    """The dtype in ``NDArray[…]``, which some versions of NumPy expand to ``ndarray[shape, dtype[…]]``."""
    last = get_args(array)[-1]
    return np.dtype(next(iter(get_args(last)), last))


def _flattened(values: tuple[Any, ...], into: list[Any]) -> list[Any]:
    for each in values:
        if isinstance(each, tuple):
            _flattened(each, into)
        else:
            into.append(each)
    return into


class _Array(ctypes.Structure):
    """An array of one dimension, as Numba returns it. It has no `allocation` if it is part of an argument."""

    _fields_ = tuple((name, ctypes.c_size_t) for name in _MEMBERS)


def _c_type(form: Form) -> Any:
    if isinstance(form, list):
        fields = [(f"part{index}", _c_type(each)) for index, each in enumerate(form)]
        return type("Bundle", (ctypes.Structure,), {"_fields_": fields})
    return ctypes.c_void_p if form is None else _Array if form.endswith("[]") else getattr(ctypes, _C_NAMES[form])


class _Memory:
    """The owner of a returned array's memory. It keeps `alive` the code that frees it, or the array it is part of."""

    def __init__(self, array: _Array, dtype: str, release: Callable[[int], None], alive: object) -> None:
        self._allocation, self._release, self._alive = array.allocation, release, alive
        layout = {"shape": (array.length,), "strides": (array.stride,), "typestr": np.dtype(dtype).str}
        self.__array_interface__ = {"version": 3, "data": (array.data, False), **layout}

    def __del__(self) -> None:
        if self._allocation:
            self._release(self._allocation)


_library = functools.cache(Library)
"""The one library of all kernels."""


class Native:
    """A kernel's machine code as a function. It checks its arguments, and releases the interpreter's lock."""

    def __init__(self, source: Callable[..., Any], key: str, code: bytes, form: Form) -> None:
        *parameters, self._returned = source.__annotations__.values()
        self._name, self._leaves, self._form = source.__name__, list(leaves(parameters)), form
        codes = ("d" if each is float else "qq" if isinstance(each, np.dtype) else "q" for each in self._leaves)
        self._packed, self._result_type = struct.Struct("".join(codes)).pack, _c_type([form])
        self._library = library = _library()
        library.add(code)
        self._enter = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)(library.address(f"enter{key}"))
        self._release = ctypes.CFUNCTYPE(None, ctypes.c_size_t)(library.address(f"release{key}"))

    def __call__(self, *args: Any) -> Any:
        slots: list[Any] = []
        for kind, value in zip(self._leaves, _flattened(args, []), strict=True):
            if isinstance(kind, type):
                slots.append(kind(value))
            elif value.dtype == kind and value.ndim == 1 and value.flags.carray:
                slots += value.ctypes.data, len(value)
            else:
                raise TypeError(f"{self._name} needs a writable, contiguous vector of {kind}, not {value!r}")
        result = self._result_type()
        if self._enter(self._packed(*slots), ctypes.byref(result)):
            raise MemoryError  # Kernels raise nothing themselves, so an allocation has failed.
        return self._value(result.part0, self._form, self._returned, args)

    def _value(self, raw: Any, form: Form, annotation: Any, args: object) -> Any:
        if isinstance(form, list):
            parts = enumerate(zip(form, parts_of(annotation), strict=True))
            return annotation(*(self._value(getattr(raw, f"part{index}"), *each, args) for index, each in parts))
        if isinstance(raw, _Array):
            return np.asarray(_Memory(raw, str(form)[:-2], self._release, self._library if raw.allocation else args))
        return None if form is None else raw
