"""From LLVM's intermediate form to machine code in this process."""

import ctypes
import os
import sys
import threading
from functools import cache
from importlib import metadata

import llvmlite
import llvmlite.binding as llvm

_LOCK = threading.RLock()  # LLVM's global context is not safe to share between threads


@cache
def description() -> tuple[str, str, str]:
    """The platform and its compilers, the CPU's name, and its features. Numba's overrides apply."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    numba = metadata.version("numba")  # importing it would take half a second
    tools = f"{sys.implementation.cache_tag} numba-{numba} llvmlite-{llvmlite.__version__}"
    return f"{llvm.get_process_triple()} {tools}", name, features


def piece_width() -> int:
    """The most lanes to take through a long calculation at once: four registers' worth.

    Fewer would leave the CPU waiting on each result, and more would spill from its registers.
    """
    features = description()[2]
    return 32 if "+avx512f" in features else 16 if "+avx" in features else 8


def _target() -> llvm.TargetMachine:
    _, name, features = description()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu=name, features=features, opt=2, codemodel="jitdefault", jit=True
    )


def _optimised(code: str, entry: str, name: str, target: llvm.TargetMachine) -> llvm.ModuleRef:
    """The module with its function `entry` renamed `name`, and nothing else exported."""
    module = llvm.parse_assembly(code)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    for item in (*module.functions, *module.global_variables):
        if item.name == entry:
            item.name = name
        elif not item.is_declaration:
            item.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    passes = llvm.create_pass_builder(target, options)
    passes.getModulePassManager().run(module, passes)
    return module


def assemble(code: str, entry: str, name: str) -> bytes:
    """An object file that exports the function `entry` of `code` as `name`."""
    with _LOCK:
        target = _target()
        return bytes(target.emit_object(_optimised(code, entry, name, target)))


def assembly(code: str, entry: str) -> str:
    """What `assemble` would make, as text to read."""
    with _LOCK:
        target = _target()
        return str(target.emit_assembly(_optimised(code, entry, entry, target)))


@cache
def _linker() -> llvm.ExecutionEngine:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())


def load(object_file: bytes, name: str) -> int:
    """The address of the function `name`, which stays valid until the process ends."""
    with _LOCK:
        linker = _linker()
        linker.add_object_file(llvm.ObjectFileRef.from_data(object_file))
        linker.finalize_object()
        return int(linker.get_function_address(name))


# Every compiled function: void (settings *, a bit for each active lane).
SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_uint32)
