"""Compile what is hot where a C compiler is at hand. Without one, Python files do the same work."""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup

HOT_FILES = ["uncnum/scalar/value.py", "uncnum/array/shortcuts.pyx", "uncnum/complexes/chain.py"]
DIRECTIVES = {"language_level": 3, "annotation_typing": False, "auto_pickle": False, "cpow": True}
# Fused multiply-add would round differently from Python. -O1 is as fast as -O3 here, once loops
# are vectorised, and builds in a third of the time.
FLAGS = [] if os.name == "nt" else ["-ffp-contract=off", "-g0", "-O1", "-ftree-vectorize"]
MACROS = [
    ("CYTHON_CCOMPLEX", "0")
]  # by way of C's own type, an infinite part turns the other to NaN


def extensions():
    # An extension beside the source of an editable install would hide later edits.
    if {"editable_wheel", "sdist", "egg_info", "dist_info"} & set(sys.argv):
        return []
    from Cython.Build import cythonize

    modules = cythonize(
        [
            Extension(
                ".".join(Path(file).with_suffix("").parts),
                [file],
                define_macros=MACROS,
                extra_compile_args=FLAGS,
            )
            for file in HOT_FILES
        ],
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
        nthreads=len(HOT_FILES) if sys.platform == "linux" else 0,
    )
    for module in modules:
        module.optional = True
    return modules


if __name__ == "__main__":
    setup(ext_modules=extensions(), options={"build_ext": {"parallel": len(HOT_FILES)}})
