"""A guide in both languages, run, as one page: each section has a tab for R and one for Python."""

import contextlib
import io
import re
import subprocess
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

import matplotlib as mpl

mpl.use("Agg")
import matplotlib.pyplot as plt


def tabs(r, python):
    parts = {"R": r, "Python": python}
    return "\n".join(
        f'=== "{name}"\n\n{textwrap.indent(text.strip(), "    ")}\n' for name, text in parts.items()
    )


def run_python(script, figures):
    parts, names = [], {"__name__": "guide"}

    def show():
        plt.savefig(image := io.BytesIO(), dpi=100, bbox_inches="tight")
        plt.close("all")
        figures[f"{script.stem}-python-{len(figures)}.png"] = image.getvalue()

    for cell in re.split(r"^# %%", script.read_text(), flags=re.M)[1:]:
        kind, _, text = cell.partition("\n")
        if "markdown" in kind:
            parts.append(re.sub(r"^# ?", "", text, flags=re.M))
            continue
        before = len(figures)
        with (
            contextlib.redirect_stdout(io.StringIO()) as output,
            mock.patch.object(plt, "show", show),
        ):
            exec(text, names)
        parts.append(f"```python\n{text.strip()}\n```")
        if output.getvalue():
            parts.append(f"```text\n{output.getvalue().rstrip()}\n```")
        parts += [f"![The plot that this code draws]({name})" for name in list(figures)[before:]]
    return "\n\n".join(parts)


def run_r(vignette, figures):
    options = f"error = FALSE, dpi = 100, fig.path = '{vignette.stem}-r-'"
    code = f"knitr::opts_chunk$set({options}); knitr::knit('{vignette}', 'page.md', quiet = TRUE)"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", "-e", code], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        figures.update({path.name: path.read_bytes() for path in Path(folder).glob("*.png")})
        text = Path(folder, "page.md").read_text().split("---\n", 2)[2]
    text = re.sub(r"!\[plot of chunk[^]]*\]", "![The plot that this code draws]", text)
    return re.sub(r"^#> ?", "", text.replace("``` r", "```r"), flags=re.M)


def guide(script, vignette):
    """The page, and its figures by name."""
    figures = {}
    title, _, python = run_python(script, figures).partition("\n")
    r, python = (
        re.split(r"^(## .*)", text, flags=re.M) for text in (run_r(vignette, figures), python)
    )
    if r[1::2] != python[1::2]:
        raise ValueError(f"{vignette.name} and {script.name} must have the same headings.")
    sections = zip([title, *r[1::2]], r[::2], python[::2], strict=True)
    return "\n".join(f"{heading}\n\n{tabs(*texts)}" for heading, *texts in sections), figures
