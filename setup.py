"""Builds the Cython kernel. MCREL_CHECKED=1 turns on bounds checks and AddressSanitizer."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

CHECKED = os.environ.get("MCREL_CHECKED") == "1"

# Fused multiply-add is left off so that machines with and without it round alike.
compile_flags = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
link_flags = []
if CHECKED:
    link_flags = ["-fsanitize=address,undefined"]
    compile_flags += ["-O1", "-g", "-fno-omit-frame-pointer", *link_flags]

extensions = [
    Extension(
        f"mcrel_core.{source.stem}",
        [source.as_posix()],
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
        libraries=[] if sys.platform == "win32" else ["m"],  # else glibc's old, slower exp and log are bound
    )
    for source in sorted(Path("mcrel_core").glob("*.pyx"))
]
directives = {"language_level": 3, "boundscheck": CHECKED, "wraparound": False, "cdivision": True}

setup(
    ext_modules=cythonize(extensions, compiler_directives=directives, build_dir="build/cython", force=CHECKED),
    # The examples stay in models/, where a reader looks for them, and are installed inside the package.
    packages=[*find_packages(include=["mcrel*"]), "mcrel.example_models"],
    package_dir={"mcrel.example_models": "models"},
)
