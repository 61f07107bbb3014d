"""``report.html``: one file that needs no network."""

import base64
import hashlib
import re
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from linemix.report import answer
from linemix.report.document import Document
from linemix.report.pictures import Pictures
from linemix.report.sections import picker, sections_for
from linemix.report.sections.section import Figure
from linemix.report.table import PAGE, Table
from linemix.report.units import Units

_RIGHT_TO_LEFT = re.compile("(?<=[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc])(?=[,;:'])")


def page(document: Document) -> str:
    loader = PackageLoader("linemix.report")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, finalize=_in_order
    )
    templates, pictures = files("linemix.report") / "templates", Pictures(document)
    script = (templates / "report.js").read_text(encoding="utf-8")

    def svg(figure: Figure) -> str:
        drawing = figure.draw or pictures.available.get(figure.name)
        return pictures.svg(figure.name, drawing, figure.height) if drawing else ""

    environment.globals.update(units=Units.of(document), colours=pictures.palette.colours, svg=svg, PAGE=PAGE)
    environment.tests.update(table=lambda each: isinstance(each, Table), figure=lambda each: isinstance(each, Figure))
    return environment.get_template("report.html").render(
        document=document,
        answer=answer,
        sections=sections_for(document, "page"),
        mixes=list(picker.choices(document)),
        style=(templates / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _in_order(value: object) -> object:
    """A left-to-right mark after an Arabic or Hebrew name, which would otherwise reverse the figures that follow."""
    return _RIGHT_TO_LEFT.sub("\u200e", value) if type(value) is str else value
