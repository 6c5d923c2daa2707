"""Machine code for the kernels: compiled by Numba once, kept on disk, and afterwards loaded by LLVM alone.

Starting Numba takes longer than computing ten sites, even when its own cache is warm. So a process that finds
the code on disk never imports it. Where machine code cannot be had, or is wrong, NumPy does the work.
"""

import ctypes
import hashlib
import importlib.util
import os
import threading
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from qintegral.arithmetic import arrays, interrupt
from qintegral.jobs import code_store

_ENTRY = "qintegral_kernel"
_SCALARS: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double}
_SUCCESS = (0, -2)
_SETTINGS = "CPU_NAME", "CPU_FEATURES", "OPT", "ENABLE_AVX", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK"
_lock = threading.RLock()
_verdicts: dict[Callable[[], bool], bool] = {}


def works(trial: Callable[[], bool]) -> bool:
    """Whether compiled kernels can be used. `trial` runs them once, and compares them with their NumPy twins."""
    with _lock:
        if trial not in _verdicts:
            if not all(_verdicts.values()):
                return False
            failure = _failure(trial)
            _verdicts[trial] = failure is None
            if failure:
                message = f"The compiled kernels cannot be used: {failure}. NumPy gives the same results, more slowly."
                warnings.warn(message, RuntimeWarning, stacklevel=2)
        return _verdicts[trial]


def has_passed(trial: Callable[[], bool]) -> bool:
    """Whether `works` has said yes to this trial."""
    return _verdicts.get(trial, False)


def _failure(trial: Callable[[], bool]) -> str | None:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "NUMBA_DISABLE_JIT is set"
    try:
        from llvmlite import binding as llvm

        llvm.check_jit_execution()  # without this, LLVM ends the process where memory cannot be made executable
        return None if trial() else "they fail their test"
    except Exception as error:
        interrupt.check()
        return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"


def call(module: str, name: str, *arguments: Any) -> None:
    """Run a kernel on C-ordered arrays, ints and floats, without Python's lock. It also gets the flag to stop."""
    kinds: list[Any] = []
    values = []
    for argument in (interrupt.flag(), *arguments):
        is_array = isinstance(argument, np.ndarray)
        kinds.append(argument.dtype if is_array else type(argument))
        values.append(arrays.address(argument) if is_array else argument)
    with _lock:
        function, _ = _load(module, name, tuple(kinds))
    slot = ctypes.byref(ctypes.c_int64())  # Numba's convention: room for a result and for an exception come first
    status = function(slot, slot, *values)
    assert status in _SUCCESS
    interrupt.check()


@cache
def _load(module: str, name: str, kinds: tuple[Any, ...]) -> tuple[Callable[..., int], object]:
    """The kernel for these kinds of arguments, and the object that owns its code."""
    from llvmlite import binding as llvm

    header = f"qintegral kernel {name}{kinds} {_fingerprint(module)}\n".encode()
    code = code_store.read(name, header)
    if code is None:
        code, stands_alone = _compile(module, name, kinds)
        if stands_alone:
            code_store.write(name, header, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    types = [_SCALARS[kind] if isinstance(kind, type) else ctypes.c_void_p for kind in kinds]
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *types)
    return prototype(engine.get_function_address(_ENTRY)), engine


def _compile(source: str, name: str, kinds: tuple[Any, ...]) -> tuple[bytes, bool]:
    """The kernel as an object file, and whether it runs without Numba's own library."""
    from llvmlite import binding as llvm
    from numba import from_dtype, njit, types

    kernel = getattr(importlib.import_module(source), name)
    signature = tuple(
        getattr(types, f"{k.__name__}64") if isinstance(k, type) else types.CPointer(from_dtype(k)) for k in kinds
    )
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    function = njit([signature], fastmath={"contract"}, error_model="numpy", **bare)(kernel)
    module = llvm.parse_assembly(function.inspect_llvm(signature))
    module.get_function(function.overloads[signature].fndesc.llvm_func_name).name = _ENTRY
    needs = [symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration]
    return _machine().emit_object(module), all(need.startswith("llvm.") for need in needs)


def _machine() -> Any:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(*_processor(), opt=3, jit=True)


def _processor() -> tuple[str, str]:
    """The processor's name and features, unless Numba's variables choose others."""
    from llvmlite import binding as llvm

    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        features = str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", features)


def _fingerprint(module: str) -> str:
    """All that the code depends on: its source, the compiler, its settings and the processor."""
    import llvmlite.binding

    specifications = map(importlib.util.find_spec, (module, f"{__package__}.lanes", __name__))
    source = b"".join(Path(found.origin).read_bytes() for found in specifications if found and found.origin)
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    platform = llvmlite.__version__, llvmlite.binding.get_process_triple(), _processor(), settings, arrays.WIDTH
    return hashlib.sha256(source + repr(platform).encode()).hexdigest()
