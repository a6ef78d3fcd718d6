"""MkDocs hooks that let the manual's plain files serve as a site unchanged."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
SOURCES = TemporaryDirectory()


@event_priority(100)  # before mkdocstrings reads its settings
def on_config(config: MkDocsConfig) -> None:
    """mkdocstrings reads source files, so it needs the folders as they install: inside `emicat`."""
    for folder in ("emicat", "catalog", "core", "etl", "models"):
        target = Path(SOURCES.name, "emicat", folder.removeprefix("emicat"))
        shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
    config.plugins["mkdocstrings"].config["handlers"]["python"]["paths"] = [SOURCES.name]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The README is the front page, and the notebook is a download."""
    readme = (ROOT / "README.md").read_text().replace("](docs/", "](").replace("](examples/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "tutorial.ipynb", abs_src_path=str(ROOT / "examples/tutorial.ipynb")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace("](../examples/", "](")


def on_page_content(html: str, **_: Any) -> str:
    """Code in a table escapes its vertical bars, and Python-Markdown keeps the backslashes."""
    return re.sub(r"<td>.*?</td>", lambda cell: cell[0].replace(r"\|", "|"), html)
