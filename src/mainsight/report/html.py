"""A page as one HTML file that needs no network."""

from importlib.resources import files
from itertools import groupby
from pathlib import Path

import jinja2

from mainsight.i18n import style
from mainsight.report.blocks import Chart, Page
from mainsight.version import VERSION


def write_page(page: Page, path: Path) -> None:
    path.write_text(render(page), encoding="utf-8", newline="\n")


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mainsight.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def render(page: Page) -> str:
    # Charts that follow each other share a row.
    sections = [
        (section.title, [(kind.__name__, list(run)) for kind, run in groupby(section.blocks, type)])
        for section in page.sections
    ]
    has_charts = any(isinstance(b, Chart) for section in page.sections for b in section.blocks)
    script = files("plotly") / "package_data" / "plotly.min.js"
    return template("page.html").render(
        page=page,
        language=style().language,
        sections=sections,
        version=VERSION,
        plotly=script.read_text(encoding="utf-8") if has_charts else "",
    )
