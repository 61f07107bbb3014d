"""How well the simulated years match their sources, and what was fitted."""

from collections.abc import Iterator

from linemix.report.sections.section import Figure, Section
from linemix.report.sources import source_drawings, source_tables
from linemix.report.table import Table


class Sources(Section):
    title = "Where the losses come from"
    commands = ("check",)

    def applies(self) -> bool:
        return bool(self.document.simulation and self.document.simulation.sources)

    def sentences(self) -> Iterator[str]:
        assert self.document.simulation is not None
        off = any(source.differs for source in self.document.simulation.sources.values())
        found = "Some figures differ, so more years are needed" if off else "The two agree"
        yield (
            f"Each source's simulated figures are set beside those that its inputs give exactly. {found}. That checks "
            "the simulation, and not the inputs."
        )

    def tables(self) -> Iterator[Table]:
        assert self.document.simulation is not None
        yield from source_tables(self.document.simulation, whole=self.view == "workbook", most=self.few)

    def figures(self) -> Iterator[Figure]:
        for name, drawing in source_drawings(self.document.simulation, self.document.plan.unit).items():
            yield Figure(name, drawing.caption)
