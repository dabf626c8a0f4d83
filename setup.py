"""Compile every Cython module of the package. All other settings are in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Fused multiply-add would make results depend on the processor.
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]
# Cython's own support code is compiled once, here, and not into each module: that halves the build.
SUPPORT = "tropcli._cython_support"

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(source.parent), "tropcli"],
        depends=["tropcli/_lanes.h", *map(str, source.parent.glob("*.h"))],
        extra_compile_args=FLAGS,
    )
    for source in sorted(Path("tropcli").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        [*extensions, Extension(SUPPORT, [], extra_compile_args=FLAGS)],
        shared_utility_qualified_name=SUPPORT,
        # Elsewhere, worker processes are spawned, and would run this script again.
        nthreads=os.cpu_count() if sys.platform == "linux" and sys.version_info < (3, 14) else 0,
        build_dir="build/cython",
        language_level=3,
        compiler_directives={"show_performance_hints": False},
    ),
    options={"build_ext": {"parallel": True}},
)
