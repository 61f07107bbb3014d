"""``report.html``: one file that needs no network."""

import base64
import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import TypeGuard, cast

from jinja2 import Environment, PackageLoader, StrictUndefined

from linemix.report import answer
from linemix.report.document import Document
from linemix.report.pictures import Pictures
from linemix.report.sections import picker, sections_for
from linemix.report.sections.section import Block, Figure, Section, Styled
from linemix.report.table import PAGE, Table
from linemix.report.units import Units

_RIGHT_TO_LEFT = re.compile("(?<=[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc])(?=[,;:'])")


@dataclass(frozen=True, eq=False)
class Page:
    """Its text and its pictures are made apart, so that several cores can share them."""

    document: Document

    @cached_property
    def _sections(self) -> list[tuple[Section, list[Block]]]:
        return [(section, _listed(section.layout())) for section in sections_for(self.document, "page")]

    @cached_property
    def _pictures(self) -> Pictures:
        return Pictures(self.document)

    @cached_property
    def _figures(self) -> list[Figure]:
        """Those that these results can draw."""
        every = (figure for _, blocks in self._sections for figure in _figures_in(blocks))
        return [figure for figure in every if figure.draw or figure.name in self._pictures.available]

    def pictures(self, part: int, parts: int) -> dict[int, str]:
        """Some of the pictures' markup, by their places among the figures."""
        drawn = {}
        for place, figure in list(enumerate(self._figures))[part::parts]:
            drawing = figure.draw or self._pictures.available[figure.name]
            drawn[place] = self._pictures.svg(figure.name, drawing, figure.height)
        return drawn

    def text(self) -> str:
        """The page, with a mark in place of each picture."""
        loader, templates = PackageLoader("linemix.report"), files("linemix.report") / "templates"
        environment = Environment(
            loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, finalize=_in_order
        )
        script, colours = (templates / "report.js").read_text(encoding="utf-8"), self._pictures.palette.colours

        def svg(figure: Figure) -> str:
            return f"<!--picture {self._figures.index(figure)}-->" if figure in self._figures else ""

        environment.globals.update(units=Units.of(self.document), colours=colours, svg=svg, PAGE=PAGE)
        environment.tests.update(
            table=lambda each: isinstance(each, Table), figure=lambda each: isinstance(each, Figure)
        )
        return environment.get_template("report.html").render(
            document=self.document,
            answer=answer,
            sections=self._sections,
            mixes=list(picker.choices(self.document)),
            style=(templates / "report.css").read_text(encoding="utf-8"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )

    @staticmethod
    def with_pictures(text: str, pictures: Mapping[int, str]) -> str:
        """A user's text is escaped, and so cannot pass for a mark."""
        return re.sub(r"<!--picture (\d+)-->", lambda mark: pictures[int(mark[1])], text)


def _listed(blocks: Iterable[Block]) -> list[Block]:
    """So that blocks, and those within them, can be gone through twice."""
    return [
        each._replace(content=_listed(cast(Iterable[Block], each.content))) if _holds_blocks(each) else each
        for each in blocks
    ]


def _holds_blocks(block: Block) -> TypeGuard[Styled]:
    return isinstance(block, Styled) and block.style in ("pair", "stack")


def _figures_in(blocks: Iterable[Block]) -> Iterator[Figure]:
    for each in blocks:
        if isinstance(each, Figure):
            yield each
        elif _holds_blocks(each):
            yield from _figures_in(cast(Iterable[Block], each.content))


def _in_order(value: object) -> object:
    """A left-to-right mark after an Arabic or Hebrew name, which would otherwise reverse the figures that follow."""
    return _RIGHT_TO_LEFT.sub("\u200e", value) if type(value) is str else value
