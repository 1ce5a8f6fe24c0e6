"""A report in Markdown, whose tables and plots are also files of their own."""

from __future__ import annotations

from sccflow.study.plots import Files
from sccflow.study.tables import Table, as_markdown


class Document:
    def __init__(self) -> None:
        self.parts: list[str] = []
        self.files: Files = {}

    def heading(self, title: str, level: int = 2) -> None:
        self.parts.append(f"{'#' * level} {as_markdown(title)}\n")

    def text(self, text: str) -> None:
        self.parts.append(f"{as_markdown(text)}\n")

    def table(self, name: str, table: Table, caption: str, conditions: str) -> None:
        """The table's own files carry the `conditions`, which the report states once."""
        whole = f"{caption} {conditions}"
        self.text(caption)
        self.parts.append(table.markdown())
        self.files[f"{name}.csv"] = table.csv()
        self.files[f"{name}.md"] = f"{table.markdown()}\n{as_markdown(whole)}\n"
        self.files[f"{name}.tex"] = table.latex(whole)

    def plot(self, files: Files) -> None:
        name = next(iter(files))
        self.parts.append(f"![{name.removesuffix('.png')}]({name})\n")
        self.files |= files
