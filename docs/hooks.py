"""What the site needs beyond `mkdocs.yml`: its front page, and the names in `sympatry`."""

import inspect
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

import sympatry


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README as the front page, and the colours of code."""
    readme = Path(config.config_file_path).with_name("README.md").read_text("utf-8")
    front_page = readme.replace("](docs/", "](")  # there it lies beside the other pages
    files.append(File.generated(config, "index.md", content=front_page))
    colours = HtmlFormatter().get_style_defs(".highlight")
    files.append(File.generated(config, "code.css", content=colours))
    return files


class PublicNames(griffe.Extension):
    """Point each public name at its definition.

    The reference is made from the source, which does not show what a wrapped function such as
    `compete` takes and gives.
    """

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name in sympatry.__all__:
            defined = inspect.unwrap(getattr(sympatry, name))
            target = f"{defined.__module__}.{defined.__qualname__}"
            pkg.set_member(name, griffe.Alias(name, target))
