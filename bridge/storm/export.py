"""Arrays out of stormpy's objects, in bulk: iterating over a matrix in Python takes longer than the whole check."""

import functools
import mmap
import os
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np
import stormpy

from bridge.storm.quiet import storm_call
from ubacore.embedding import Bools, Floats, Ints

Column = Callable[[], np.ndarray]
"""It gives a variable's value in every state, which is exported on first use."""


@contextmanager
def _scratch_file() -> Iterator[str]:
    """In memory where the system offers that."""
    if hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd"):
        descriptor = os.memfd_create("uba")
        try:
            yield f"/proc/self/fd/{descriptor}"
        finally:
            os.close(descriptor)
    else:
        with tempfile.TemporaryDirectory(prefix="uba-") as folder:
            yield os.path.join(folder, "model.umb")


def matrix_rows(model: Any) -> tuple[Ints, Ints, Floats]:
    """The transition matrix in CSR form, in doubles. An uncompressed UMB file is a tar file of just those arrays."""
    options = stormpy.io.UmbExportOptions()
    options.compression = stormpy.io.CompressionMode.NO_COMPRESSION
    options.value_type = stormpy.io.UmbExportValueType.DOUBLE
    options.allow_choice_labeling_as_actions = options.allow_choice_origins_as_actions = False
    with _scratch_file() as path, storm_call("cannot export the matrix"):
        stormpy.io.export_to_umb(model, path, options=options)
        with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
            archive = tarfile.TarFile(fileobj=file)
            wanted = {
                "choice-to-branches.bin": "<i8",
                "branch-to-target.bin": "<i8",
                "branch-to-probability.bin": "<f8",
            }
            arrays: dict[str, Any] = {}
            while len(arrays) < len(wanted) and (member := archive.next()):
                if stored := wanted.get(member.name):
                    kept = np.float64 if stored == "<f8" else np.int32
                    arrays[member.name] = np.frombuffer(mapped, stored, member.size // 8, member.offset_data).astype(
                        kept
                    )
    return arrays["choice-to-branches.bin"], arrays["branch-to-target.bin"], arrays["branch-to-probability.bin"]


def exact_entries(model: Any) -> np.ndarray:
    """The entries of an exact model's matrix as fractions. Storm has no bulk export for these."""
    texts = [str(entry.value) for entry in model.transition_matrix]
    fractions = {text: Fraction(text) for text in set(texts)}
    return np.array([fractions[text] for text in texts], object)


def to_array(bits: Any) -> Bools:
    """A bit vector, from its text form: the length, then 64-bit words with the first bit on top."""
    words = np.fromstring(bits.store_as_string(), np.uint64, sep=" ")
    return np.unpackbits(words[1:].astype(">u8").view(np.uint8), count=int(words[0])).view(bool)


def to_bits(array: Bools) -> Any:
    return stormpy.developer.storage.BitVector(len(array), np.flatnonzero(array).tolist())


def variable_columns(model: Any) -> dict[str, Column]:
    """In Storm's order, which has the Booleans first."""
    if not model.has_state_valuations():
        return {}
    valuations = model.state_valuations
    variables = sorted(valuations.get_all_variables(), key=lambda each: each.index)
    return {each.name: functools.cache(functools.partial(_column, valuations, each)) for each in variables}


def _column(valuations: Any, variable: Any) -> np.ndarray:
    if variable.has_boolean_type():
        return to_array(valuations.get_boolean_values(variable))
    if variable.has_integer_type():
        return np.array(valuations.get_int64_values(variable), np.int64)
    try:
        return np.array(valuations.get_double_values(variable))
    except RuntimeError:
        return np.array([float(value) for value in valuations.get_values_states(variable)])
