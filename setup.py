"""Compile the scalar core where a C compiler is at hand; the same files also run as they are."""

import os
import sys

from setuptools import Extension, setup

HOT_MODULES = ["scalar.value"]
DIRECTIVES = {"language_level": 3, "annotation_typing": False, "auto_pickle": False, "cpow": True}


def extensions():
    # An extension beside the source of an editable install would hide later edits.
    if {"editable_wheel", "sdist"} & set(sys.argv):
        return []
    from Cython.Build import cythonize

    # Fused multiply-add would round differently from the uncompiled core.
    flags = [] if os.name == "nt" else ["-ffp-contract=off", "-g0", "-O1"]
    modules = cythonize(
        [
            Extension(
                f"uncnum.{name}", [f"uncnum/{name.replace('.', '/')}.py"], extra_compile_args=flags
            )
            for name in HOT_MODULES
        ],
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
    )
    for module in modules:
        module.optional = True
    return modules


setup(ext_modules=extensions())
