"""Compiling CUDA source with g++ against the shim, and launching what comes out."""

import ctypes
import re
import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
_COMPILE = ["g++", "-std=c++17", "-O1", "-fPIC", "-U_FORTIFY_SOURCE", f"-I{HERE}"]
_GUARDS = [
    "-fsanitize=kernel-address,bounds",
    "--param=asan-instrumentation-with-call-threshold=0",
    "--param=asan-stack=0",
    "--param=asan-globals=0",
]


class KernelFault(AssertionError):
    """A kernel did what a GPU would hang on, crash on, or get silently wrong."""


@cache
def _scratch():
    return tempfile.TemporaryDirectory()


@cache
def _runtime():
    """Compiled once, though each library links its own copy."""
    built = Path(_scratch().name, "runtime.o")
    subprocess.run([*_COMPILE, "-c", "-o", built, HERE / "runtime.cpp"], check=True)
    return built


class Library:
    def __init__(self, source):
        text = f'#include "shim.h"\n#line 1 "kernel.cu"\n{source}\n'
        expanded = subprocess.check_output([*_COMPILE, "-E", "-xc++", "-"], input=text, text=True)
        own = expanded[expanded.index('"kernel.cu"') :]
        self.names = re.findall(r'extern\s+"C"\s+void\s+(\w+)\s*\(', own)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "k.cpp").write_text(
                text + "\n".join(map("EXPORT_KERNEL({})".format, self.names))
            )
            subprocess.run([*_COMPILE, *_GUARDS, "-c", "k.cpp"], cwd=folder, check=True)
            link = ["-shared", "-Wl,-Bsymbolic", "-o", "k.so", "k.o", _runtime()]
            subprocess.run([*_COMPILE, *link], cwd=folder, check=True)
            self._code = ctypes.CDLL(f"{folder}/k.so")
        self._code.launch.restype = ctypes.c_char_p
        self._one_at_a_time = threading.Lock()

    def signature(self, name):
        """The kernel's parameter types as the compiler sees them, such as ['*f4', 'i8']."""
        function = self._code[f"signature_{name}"]
        function.restype = ctypes.c_char_p
        return function().decode().split()

    def launch(self, name, blocks, threads, values, spans):
        """`values` holds each argument's bytes, and `spans` the (address, size) it may touch."""
        held = [ctypes.create_string_buffer(value, len(value)) for value in values]
        pointers = (ctypes.c_void_p * len(held))(*map(ctypes.addressof, held))
        readable = [(ctypes.addressof(item), ctypes.sizeof(item)) for item in (pointers, *held)]
        bounds = [number for span in (*spans, *readable) for number in span]
        with self._one_at_a_time:
            fault = self._code.launch(
                self._code[f"run_{name}"], blocks, threads, pointers,
                (ctypes.c_size_t * len(bounds))(*bounds), len(bounds) // 2,
            )  # fmt: skip
        if fault:
            raise KernelFault(f"{name}: {fault.decode()}")


compile_source = cache(Library)
