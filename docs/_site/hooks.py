"""MkDocs hooks: the README as the first page, the API reference, and a menu of every page."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import public
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

README = Path(__file__).parents[2] / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {"index.md": _front_page()}
    pages |= {f"api/{package}.md": _reference(package) for package in public.PACKAGES}
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))

    unlisted = {file.src_uri for file in files.documentation_pages()}
    config.nav = list(_take(config.nav, unlisted))
    if unlisted:
        config.nav.append({"More": sorted(unlisted)})
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Show the name of a block that stands for a file, such as ```csv cases.csv."""
    return re.sub(r"^```(\w+) +(\S+)$", r'```\1 title="\2"', markdown, flags=re.MULTILINE)


def _front_page() -> str:
    """The README. Its links to files that are not in the site become plain text."""
    text = re.sub(r"\[([^]]+)\]\((?!docs/|https?:|#)[^)]+\)", r"\1", README.read_text("utf-8"))
    return text.replace("](docs/", "](")


def _reference(package: str) -> str:
    parts = [f"# {package}", "`help()` shows the same text for each of these."]
    functions_first = sorted(public.exported(package).values(), key=inspect.isclass)
    parts += [_entry(value, level=2) for value in functions_first]
    if records := public.records(package):
        parts += ["## Records", "The classes above hand these out. They need no import."]
        parts += [_entry(kind, level=3) for kind in records.values()]
    return "\n\n".join(parts) + "\n"


def _entry(value: Any, level: int) -> str:
    members = list(public.members(value)) if inspect.isclass(value) else []
    options = {"members": members, "heading_level": level}
    return f"::: {value.__module__}.{value.__name__}\n    options: {json.dumps(options)}"


def _take(entries: list[Any], pages: set[str]) -> Iterator[Any]:
    """The entries of a menu whose pages exist. Those pages are taken out of `pages`."""
    for entry in entries:
        ((title, target),) = entry.items() if isinstance(entry, dict) else [(None, entry)]
        if isinstance(target, list):
            if inner := list(_take(target, pages)):
                yield {title: inner}
        elif target in pages:
            pages.remove(target)
            yield entry
