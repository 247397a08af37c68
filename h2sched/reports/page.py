"""One HTML file that holds its own styles, scripts and data."""

from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from h2sched.reports import wording
from h2sched.reports.blocks import Alarming, Block, Chart, Heading, Table

__all__ = ["Alarming", "Chart", "Heading", "Table", "report_page", "template_environment"]


def report_page(
    title: str, notes: Sequence[str], blocks: Sequence[Block], warnings: Sequence[str] = ()
) -> str:
    """The title, each note as a paragraph, any warnings, then the tables and charts in order."""
    own = files("h2sched.reports") / "static"
    scripts = [files("plotly") / "package_data" / "plotly.min.js", own / "charts.js"]
    template = template_environment().get_template("report.html")
    return template.render(
        title=title,
        notes=notes,
        warnings=warnings,
        blocks=blocks,
        style=(own / "base.css").read_text("utf-8"),
        scripts=[script.read_text("utf-8") for script in scripts],
    )


def template_environment(*packages: str) -> Environment:
    """Templates that escape by default: those of `packages`, and the macros of `blocks.html`."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "h2sched.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals["release"] = version("h2sched")
    for word in (wording.amount, wording.kilograms, wording.percent, wording.day):
        environment.filters[word.__name__] = word
    environment.filters["counted"] = wording.count
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["alarming"] = lambda cell: isinstance(cell, Alarming)
    return environment
