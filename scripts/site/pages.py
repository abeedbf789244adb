"""MkDocs hooks. The Markdown stays plain in the repository; tabs and mathematics are added here."""

import html
import os
import re
import subprocess
from pathlib import Path

from guides import guide, tabs
from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
GUIDES = {path.stem: path for path in sorted(ROOT.glob("vignettes/*.py"))}
# Pages that live outside docs/, by their place in the repository
OUTSIDE = {
    "README.md": "overview.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "vignettes/README.md": "guides/index.md",
}
# page: its title, its Python objects, and R's help pages
API = {
    "test": ("The test", "ast_test SequentialTwoSampleTest", "ast_test ast_learner"),
    "result": (
        "The result",
        "SequentialTwoSampleResult",
        "summary.ast_test ast_effects ast_methods_text",
    ),
    "estimate": (
        "An estimate",
        "ast_estimate EstimateResult plan_estimate _planning.estimate_plan.EstimatePlan",
        "ast_estimate summary.ast_estimate ast_refit anova.ast_estimate predict.ast_estimate "
        "ast_svydesign ast_plan_estimate",
    ),
    "tables": (
        "Tables for the paper",
        "EstimateResult.describe EstimateResult.accuracy EstimateResult.survival "
        "EstimateResult.incidence EstimateResult.marginal",
        "ast_describe ast_marginal format.ast_table",
    ),
    "study": ("A study", "Study", "ast_study_create ast_ask ast_add ast_correct"),
    "simulation": (
        "Simulated power",
        "simulate_power _planning.plan.PowerSimulation scenarios.OddsRatio "
        "scenarios.Correlation scenarios.GaussianShift scenarios.Pool scenarios.Pilot",
        "ast_simulate_power ast_scenario_gaussian_shift",
    ),
    "bound": (
        "Information and the bound",
        "information power_bound",
        "ast_information ast_power_bound",
    ),
    "data": ("Cohorts", "datasets.load_flchain datasets.load_wilms", "flchain wilms"),
    "engine": (
        "Errors and the engine",
        "InputError OracleError OracleInterrupt StudyError AstatsWarning r.connect r.to_r r.from_r",
        "ast_last_result ast_install ast_config",
    ),
}


def r_help(name):
    code = f"tools::Rd2HTML('{ROOT}/r_wrapper/man/{name}.Rd')"
    page = subprocess.run(
        ["Rscript", "-e", code], capture_output=True, text=True, check=True
    ).stdout
    body = page[page.index("<h2") : page.rindex("</body>")].rpartition("</div>")[0]
    body = re.sub(r"<(/?)h3>", r"<\1h4>", body.replace("</main>", ""))
    # On one line, so that Markdown leaves it alone.
    return "<div>" + body.replace("\n", "&#10;") + "</div>"


def on_files(files, config):
    def add(place, content):
        files.append(File.generated(config, place, content=content))

    for source, place in OUTSIDE.items():
        add(place, (ROOT / source).read_text())
    for name, script in GUIDES.items():
        text, figures = guide(script, ROOT / f"r_wrapper/vignettes/{name.replace('_', '-')}.Rmd")
        add(f"guides/{name}.md", text)
        for figure, content in figures.items():
            add(f"guides/{figure}", content)
    for name, (title, objects, topics) in API.items():
        python = "\n\n".join(f"::: astats.{name}" for name in objects.split())
        add(
            f"api/{name}.md",
            f"# {title}\n\n" + tabs("\n\n".join(map(r_help, topics.split())), python),
        )
    return files


def on_page_markdown(markdown, page, **_):
    place = Path(page.file.src_uri)
    sources = {site: source for source, site in OUTSIDE.items()}
    folder = Path(sources.get(str(place), f"docs/{place}")).parent

    def link(match):
        text, target, anchor = match.groups()
        target = Path(os.path.normpath(folder / target))
        if str(target) in OUTSIDE:
            target = OUTSIDE[str(target)]
        elif target.parent.name == "vignettes":
            target = f"guides/{target.stem.replace('-', '_')}.md"
        elif target.parts[0] == "docs":
            target = target.relative_to("docs")
        elif (ROOT / target).exists():
            return f"{text} (`{target}` in the repository)"
        return f"[{text}]({os.path.relpath(target, place.parent)}{anchor})"

    def table(match):
        rows = (ROOT / "docs" / match[2]).read_text()
        return f"<details markdown>\n<summary>{match[1]}</summary>\n\n{rows}\n</details>"

    if place.parts[0] == "api":
        return markdown
    markdown = re.sub(r"^\[(.*)\]\((tables/.*\.md)\)$", table, markdown, flags=re.M)
    markdown = re.sub(r"\[([^]]*)\]\((?!http)([^)#]+)([^)]*)\)", link, markdown)
    pair = r"^(```r\n(?:(?!```).*\n)*```)\n\n(```python\n(?:(?!```).*\n)*```)"
    return re.sub(pair, lambda match: tabs(*match.groups()), markdown, flags=re.M)


def on_page_content(content, **_):
    """MathML needs no script and no font. Docstrings' roles, such as :func:, are dropped."""

    def mathml(match):
        latex = re.sub(r"\\log\b(?!\(|\\left)", r"\\,\\log\\,", html.unescape(match[2]))
        return convert(latex, display="block" if match[1] == "div" else "inline")

    content = re.sub(
        r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', mathml, content, flags=re.S
    )
    return re.sub(r":(func|meth|mod|class):(?=<code>)", "", content)
