"""Compiling C once, into a cache that many processes may share."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from feml_zoo.errors import ZooError

_FLAGS = ("-O1", "-shared", "-fPIC", "-fno-math-errno", "-w")


@cache
def _command() -> list[str]:
    """The C compiler, or nothing if there is none."""
    lexer = shlex.shlex(os.environ.get("FEML_ZOO_CC", "").strip() or "cc", posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.name == "nt":
        lexer.escape = ""  # there a backslash parts folders
    words = list(lexer)
    return words if shutil.which(words[0]) else []


def available() -> bool:
    return bool(_command())


def cache_folder() -> Path:
    if folder := os.environ.get("FEML_ZOO_KERNELS"):
        return Path(folder)
    home = os.environ.get("FEML_ZOO_HOME")
    return (
        Path(home or Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "feml-zoo") / "kernels"
    )


@cache
def _vector_flags() -> tuple[str, ...]:
    """They are part of a kernel's name, so unlike nodes of a cluster can share one cache."""
    with suppress(OSError):
        if {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split()):
            return ("-mavx2", "-mfma")
    return ()


def _fingerprint(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


def _loaded(path: Path) -> ctypes.CDLL:
    """Only a whole file: one that was cut off would kill the process as it is loaded."""
    if _fingerprint(path) != path.with_suffix(".sha256").read_bytes():
        raise OSError(f"{path} is damaged")
    return ctypes.CDLL(str(path))


def library(source: str) -> ctypes.CDLL:
    """Load the compiled source. Processes that miss the cache together compile it once."""
    words = [*_command(), *_FLAGS, *_vector_flags()]
    digest = hashlib.sha256(repr((words, platform.machine(), source)).encode()).hexdigest()
    path = cache_folder().expanduser().absolute() / f"{digest[:32]}.so"
    with suppress(OSError):
        return _loaded(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.with_suffix(".lock").open("w") as lock:
            # Without locks, as on some shared file systems, the work is only done twice.
            with suppress(ImportError, OSError):
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX)
            with suppress(OSError):
                return _loaded(path)
            _compile(words, source, path)
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise ZooError(
            f"A kernel cannot be kept in {path.parent} ({error}). "
            "Set FEML_ZOO_KERNELS to a folder that you can write to."
        ) from None


def _compile(words: list[str], source: str, path: Path) -> None:
    with TemporaryDirectory(dir=path.parent) as scratch:
        code, built = Path(scratch) / "kernel.c", Path(scratch) / "kernel.so"
        code.write_text(source)
        done = subprocess.run([*words, code, "-o", built, "-lm"], capture_output=True, text=True)
        if done.returncode:
            raise ZooError(
                f"{words[0]} could not compile a kernel: {done.stderr[-400:]} "
                "Set FEML_ZOO_CC to gcc or clang."
            )
        built.with_suffix(".sha256").write_bytes(_fingerprint(built))
        built.with_suffix(".sha256").replace(path.with_suffix(".sha256"))
        built.replace(path)
