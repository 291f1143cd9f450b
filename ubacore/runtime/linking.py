"""LLVM, through llvmlite: from its intermediate representation (*IR*) to object code, and from there to addresses."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()


@functools.cache
def processor() -> tuple[str, str, str]:
    """The system, the name and the features of this machine's processor, which all object code is made for."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine(level: int) -> Any:
    triple, name, features = processor()
    relocation = "static" if triple.startswith("x86") else "default"  # What LLVM's loader can resolve.
    return llvm.Target.from_triple(triple).create_target_machine(name, features, level, relocation, jit=True)


_compiling_machine = functools.cache(_machine)
"""The same, for use again and again. A `Library` needs one of its own."""


@contextlib.contextmanager
def parsed(*texts: str) -> Iterator[Any]:
    """The module of these texts of IR, linked together. It has a context of its own, so that no constant outlives it.

    A module must be freed before its context. The garbage collector may do it the other way round, which crashes.
    """
    with llvm.create_context() as context, llvm.parse_assembly(texts[0], context) as module:
        for text in texts[1:]:
            with llvm.parse_assembly(text, context) as other:
                module.link_in(other)
        yield module


def code_of(text: str, level: int) -> bytes:
    """The `object_code` for a text of IR."""
    with parsed(text) as module:
        return object_code(module, level)


def object_code(module: Any, level: int) -> bytes:
    """The code of a module's exported functions. Level 0 compiles quickly; 1 to 3 give faster code."""
    machine = _compiling_machine(level)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    if level:
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(level)))
    return machine.emit_object(module)


class Library:
    """Object code in memory. It sees only itself and the C library, and its addresses are valid while this lives."""

    def __init__(self, code: bytes | None = None) -> None:
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(0))  # Its context is never freed.
        if code is not None:
            self.add(code)

    def add(self, code: bytes) -> None:
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        return self._engine.get_function_address(name)
