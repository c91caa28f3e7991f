"""The manual's Python, and the notebook."""

import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/models.md", "docs/attackers.md", "docs/online.md"]
)
def test_a_page_s_python_runs_from_top_to_bottom(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    Path("page.py").write_text("\n".join(blocks))
    subprocess.run([sys.executable, "page.py"], check=True)
    assert list(Path().glob("*.svg"))


def test_the_notebook_runs_and_shows_its_figure():
    notebook = nbformat.read(ROOT / "examples/idea_to_figure.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    assert "data:image/svg+xml" in nbformat.writes(notebook)
    assert "heavy-tracking" in Path("under-loss.svg").read_text()
