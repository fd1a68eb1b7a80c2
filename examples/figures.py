"""Draw each picture of the manual from the code above it. Run it with `docs/images`."""

import doctest
import os
import re
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent.parent / "docs"
CODE_OR_PICTURE = re.compile(r"```pycon\n(.*?)```|!\[[^\]]*\]\(images/(\w+\.png)\)", re.DOTALL)


def draw(page: Path, folder: Path) -> None:
    names: dict[str, object] = {}
    for code, picture in CODE_OR_PICTURE.findall(page.read_text("utf-8")):
        if picture:
            plt.savefig(folder / picture, dpi=100)
            plt.close("all")
            print(folder / picture)
        else:
            test = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
                test, clear_globs=False
            )
            names = test.globs


if __name__ == "__main__":
    target = Path(sys.argv[1] if len(sys.argv) > 1 else os.curdir).resolve()
    style = {"figure.figsize": (6, 3.2), "figure.constrained_layout.use": True}
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), plt.rc_context(style):
        for path in sorted(DOCS.glob("*.md")):
            if "](images/" in path.read_text("utf-8"):
                draw(path, target)
