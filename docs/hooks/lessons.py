"""Turn the stored notebooks into pages, with the outputs that they were saved with."""

import html
import re
from pathlib import Path
from typing import Any

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
WIDGET = "application/vnd.jupyter.widget-view+json"


def notebooks(folder: str) -> dict[str, Path]:
    """The folder's notebooks, by the path of the page that each becomes."""
    return {f"{folder}/{path.stem}.md": path for path in sorted((ROOT / folder).glob("*.ipynb"))}


def on_config(config: MkDocsConfig) -> MkDocsConfig:
    course = next(entry["Course"] for entry in config.nav if "Course" in entry)
    course += [*notebooks("notebooks"), {"Solutions": list(notebooks("notebooks/solutions"))}]
    return config


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page, path in (notebooks("notebooks") | notebooks("notebooks/solutions")).items():
        cells = nbformat.read(path, as_version=4).cells
        text = "\n\n".join(part for cell in cells for part in cell_parts(cell))
        files.append(File.generated(config, page, content=text))
    return files


def cell_parts(cell: Any) -> list[str]:
    if cell.cell_type != "code":
        return [cell.source]
    outputs = [f'<div class="output">{output_html(output)}</div>' for output in cell.outputs]
    return [f"```python\n{cell.source}\n```", *outputs]


def output_html(output: Any) -> str:
    """The richest form of an output that a static page can show."""
    if output.output_type == "stream":
        return preformatted(output.text)
    if output.output_type == "error":
        return preformatted(f"{output.ename}: {output.evalue}")
    if "image/png" in output.data:
        source = f"data:image/png;base64,{output.data['image/png'].strip()}"
        return f'<img alt="The plot that the code above draws" src="{source}">'
    if "text/html" in output.data:
        return output.data["text/html"]
    if "text/latex" in output.data:
        # The markup that formulas.py looks for.
        latex = html.escape(output.data["text/latex"].strip().strip("$"))
        return f'<div class="arithmatex">\\[{latex}\\]</div>'
    if WIDGET in output.data:
        return "<p><em>Run the notebook to use this interactive output.</em></p>"
    return preformatted(output.data.get("text/plain", ""))


def preformatted(text: str) -> str:
    return f"<pre><code>{html.escape(TERMINAL_COLOUR.sub('', text).rstrip())}</code></pre>"
