"""MkDocs hooks. They turn notebooks into pages, and bring in the repository's files that the manual links to."""

import json
import os
import re
from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel
from pygments.formatters import HtmlFormatter

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
LINK = re.compile(r"(?<=\]\()(\.\./[^)#\s]*)")
LANGUAGES = {".py": "python", ".yaml": "yaml"}


class Notebook(File):
    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: Any) -> Files:
    def add(uri: str, content: str | bytes) -> None:
        if uri not in files.src_uris:
            files.append(File.generated(config, uri, content=content, inclusion=InclusionLevel.NOT_IN_NAV))

    def bring(path: Path) -> None:
        """A source file becomes a page beside its data, a folder a list of its files, and any other file a copy."""
        if not path.exists():
            raise PluginError(f"The manual links to {path}, which does not exist.")
        name = path.relative_to(ROOT).as_posix()
        if not _is_page(path):
            return add(_uri(path), path.read_bytes())
        beside = path.parent.glob("*.csv") if name.startswith("examples/") else []
        others = sorted(own for own in (path.iterdir() if path.is_dir() else beside) if own.is_file())
        others = [own for own in others if not _is_page(own)]
        for own in others:
            bring(own)
        code = "" if path.is_dir() else f"````{LANGUAGES[path.suffix]}\n{path.read_text(encoding='utf-8')}````\n\n"
        links = "".join(f"- [{own.name}]({own.name})\n" for own in others)
        return add(_uri(path), f"# {name}\n\n{code}{links}")

    add("pygments.css", HtmlFormatter(style="default").get_style_defs(".codehilite"))
    for file in [own for own in files if own.src_uri.endswith(".ipynb")]:
        files.remove(file)
        files.append(page := Notebook(file.src_uri, file.src_dir, file.dest_dir, config.use_directory_urls))
        add(_uri(DOCS / file.src_uri), file.content_bytes)
        page.content_string = _as_markdown(DOCS / file.src_uri)
    for file in list(files.documentation_pages()):
        for link in LINK.findall(file.content_string):
            if not (path := _target(file, link)).is_relative_to(DOCS):
                bring(path)
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def moved(link: re.Match[str]) -> str:
        if (path := _target(page.file, link[0])).is_relative_to(DOCS):
            return link[0]
        return Path(os.path.relpath(_uri(path), Path(page.file.src_uri).parent)).as_posix()

    return LINK.sub(moved, markdown)


def _target(file: File, link: str) -> Path:
    return (DOCS / file.src_uri).parent.joinpath(link).resolve()


def _is_page(path: Path) -> bool:
    return path.is_dir() or path.suffix in LANGUAGES


def _uri(path: Path) -> str:
    ending = "/index.md" if path.is_dir() else ".md" * _is_page(path)
    return f"files/{path.relative_to(ROOT).as_posix()}{ending}"


def _as_markdown(path: Path) -> str:
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```")
        for output in cell.get("outputs", []):
            data = {kind: "".join(own) for kind, own in output.get("data", {"text/plain": output.get("text")}).items()}
            if "image/png" in data:
                parts.append(f"![The chart that this cell draws](data:image/png;base64,{data['image/png'].strip()})")
            elif "text/html" in data:
                parts.append(re.sub(r'<style.*?</style>| (class|border)="[^"]*"|\n', "", data["text/html"], flags=re.S))
            else:
                parts.append(f"```text\n{data['text/plain'].rstrip()}\n```")
    download = Path(os.path.relpath(DOCS / _uri(path), path.parent)).as_posix()
    return "\n\n".join([parts[0], f"[Download this notebook]({download}) to run it yourself.", *parts[1:]])
