"""Machine code for `kernels`: compiled by Numba once, kept on disk, and afterwards loaded by LLVM alone.

Starting Numba takes longer than computing ten sites, even when its own cache is warm. So a process that finds
the code on disk never imports it.
"""

import ctypes
import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from qintegral.files import read_sealed, write_sealed

_HERE = Path(__file__).parent
_ENTRY = "qintegral_kernel"
_SCALARS: dict[str, Any] = {"int": ctypes.c_int64, "float": ctypes.c_double}
_SUCCESS = (0, -2)
_lock = threading.Lock()


def call(name: str, *arguments: Any) -> None:
    """Run a kernel on C-ordered arrays, ints and floats, without Python's lock."""
    kinds, values = [], []
    for argument in arguments:
        is_array = isinstance(argument, np.ndarray)
        assert not is_array or argument.flags.c_contiguous
        kinds.append(argument.dtype if is_array else type(argument).__name__)
        values.append(argument.ctypes.data if is_array else argument)
    with _lock:
        function, _ = _load(name, tuple(kinds))
    slot = ctypes.byref(ctypes.c_int64())  # Numba's convention: room for a result and for an exception come first
    status = function(slot, slot, *values)
    assert status in _SUCCESS


@cache
def _load(name: str, kinds: tuple[Any, ...]) -> tuple[Callable[..., int], object]:
    """The kernel for these kinds of arguments, and the object that owns its code."""
    header = f"qintegral kernel {name}{kinds} {_fingerprint()}\n".encode()
    files = [folder / f"{name}-{hashlib.sha256(header).hexdigest()[:16]}.kernel" for folder in _folders()]
    code = next(filter(None, (read_sealed(file, header) for file in files)), None)
    if code is None:
        code, stands_alone = _compile(name, kinds)
        for file in files if stands_alone else []:
            with suppress(OSError):
                write_sealed(file, header, code)
                break
    machine = _machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    types = [_SCALARS[kind] if isinstance(kind, str) else ctypes.c_void_p for kind in kinds]
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *types)
    return prototype(engine.get_function_address(_ENTRY)), engine


def _compile(name: str, kinds: tuple[Any, ...]) -> tuple[bytes, bool]:
    """The kernel as an object file, and whether it runs without Numba's own library."""
    from numba import from_dtype, njit, types

    from qintegral.engine import kernels

    signature = tuple(getattr(types, f"{k}64") if isinstance(k, str) else types.CPointer(from_dtype(k)) for k in kinds)
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    function = njit([signature], fastmath={"contract"}, error_model="numpy", **bare)(getattr(kernels, name))
    module = llvm.parse_assembly(function.inspect_llvm(signature))
    module.get_function(function.overloads[signature].fndesc.llvm_func_name).name = _ENTRY
    needs = [symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration]
    return _machine().emit_object(module), all(need.startswith("llvm.") for need in needs)


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(llvm.get_host_cpu_name(), _features(), opt=3, jit=True)


def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def _fingerprint() -> str:
    """All that the code depends on: its source, the compiler and the processor."""
    source = b"".join((_HERE / f"{name}.py").read_bytes() for name in ("kernels", "lanes", "native"))
    platform = llvmlite.__version__, llvm.get_process_triple(), llvm.get_host_cpu_name(), _features()
    return hashlib.sha256(source + repr(platform).encode()).hexdigest()


def _folders() -> list[Path]:
    """Where compiled code may be kept, by Numba's convention."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "qintegral"]
    return [
        _HERE / "__pycache__",
        Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "qintegral",
    ]
