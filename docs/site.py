"""Hooks for `make docs`: the README as the first page, the gallery, and the reference generated from the code."""

import inspect
import subprocess
import sys
from pathlib import Path

from mkdocs.structure.files import File

import wakeline
from wakeline import plots

ROOT = Path(__file__).parent.parent


def on_files(files, config):
    pages = {
        "index.md": (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "]("),
        "every-option.md": every_option(),
        "every-function.md": every_function(),
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for path in [ROOT / "LICENSE", ROOT / "CITATION.cff", *(ROOT / "figures/gallery").iterdir()]:
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace("](../", "](")


def every_option():
    command = [sys.executable, "-m", "typer", "wakeline.cli", "utils", "docs", "--name", "wakeline"]
    return subprocess.check_output([*command, "--title", "Every command and option"], text=True)


def every_function():
    parts = ["# Every public function and class"]
    for module in (wakeline, plots):
        parts.append(f"## In `{module.__name__}`")
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing) or inspect.isfunction(thing):
                parts.append(f"::: {thing.__module__}.{thing.__name__}")
    return "\n\n".join(parts)
