"""Everything for a paper, as files: all together, or each part alone."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from inarlc._control import Control
from inarlc._errors import ModelError, Stopped
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet
from inarlc._output.charts.figures import fit_chart
from inarlc._output.charts.style import FORMATS, WIDTHS, millimetres
from inarlc._output.export.assignments import assignments, to_package
from inarlc._output.export.folder import check_folder, write_folder
from inarlc._output.export.script import script
from inarlc._output.export.study import study_files
from inarlc._output.files import Files, zipped
from inarlc._output.report import outline, tables
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.details import details
from inarlc._output.report.document import Document, Figure, Omission, Table, omission, plain
from inarlc._output.study import StudyTables
from inarlc._output.tables import to_csv
from inarlc._spec import one_of
from inarlc._studies.sweep import Sweep, recommend

PARTS = ("report", "figures", "tables", "assignments", "script")
OPTIONS = ("classes", "names", "parts", "width", "greyscale")
_OPTIONAL = (*FORMATS, ".dta", ".sav")  # files that the rest of an export can do without


class Bundle:
    """The files of one analysis. Each is made when it is asked for."""

    def __init__(
        self,
        analysis: Analysis,
        *,
        width: str | float = "double",
        greyscale: bool = False,
        study: StudyTables | None = None,
    ) -> None:
        one_of("greyscale", greyscale, (True, False))
        self.analysis, self.width, self.greyscale = analysis, millimetres(width), greyscale
        self.study = study
        self._unmade: dict[str, str] = {}  # why, by the file's path
        self._images: dict[tuple[tuple[str, float], str], bytes] = {}
        self._drawing: tuple[tuple[str, float], Any] | None = None  # the latest

    @cached_property
    def document(self) -> Document:
        return outline.report(self.analysis)

    @property
    def omissions(self) -> list[str]:
        """A sentence for each optional part that has turned out to be impossible."""
        blocks = self.document.blocks if "document" in vars(self) else ()
        return [*(plain(b.text) for b in blocks if isinstance(b, Omission)), *self._unmade.values()]

    @cached_property
    def figures(self) -> list[Figure]:
        found = [block for block in self.document.blocks if isinstance(block, Figure)]
        design = fit_chart(self.analysis.fitted, "design")
        return [*found, Figure("design", design)] if design.facets[0].layers else found

    @cached_property
    def tables(self) -> list[Table]:
        """The report's, in full where it shortens one, then the numbers behind its figures."""
        found = {block.name: block for block in self.document.blocks if isinstance(block, Table)}
        found["comparison"] = tables.comparison(self.analysis, whole=True)
        for table in details(self.analysis):
            found.setdefault(table.name, table)
        return list(found.values())

    @cached_property
    def assignments(self) -> Table:
        fitted = self.analysis.fitted
        frame = assignments(fitted)
        note = "One row for everybody in the file. Those who were left out have no class."
        headers = {column: column for column in frame.columns}  # as they are, for joining
        return Table("assignments", "Class assignments", frame, note, marks.doubt(fitted), headers)

    def html(self) -> bytes:
        from inarlc._output.report.web import to_html

        return to_html(self.document, partial(self._in_report, format="svg"))

    def word(self) -> bytes:
        from inarlc._output.report.word import to_word

        return to_word(self.document, partial(self._in_report, format="png"))

    def _in_report(self, figure: Figure, format: str) -> bytes:
        """A figure that cannot be drawn keeps its place and number, and says why."""
        try:
            return self.image(figure, format, WIDTHS["double"])
        except Stopped:
            raise
        except Exception as error:
            why = self._unmade[figure.name] = omission(f"the figure {figure.name!r}", error)
            blank = Chart("", (Facet((), x_ticks={}, y_ticks={}),), warning=why)
            return self.image(Figure(f"no {figure.name}", blank), format, WIDTHS["double"])

    def workbook(self) -> bytes:
        from inarlc._output.report.workbook import to_workbook

        people = [] if self.analysis.fitted.data is None else [self.assignments]
        return to_workbook(self.document.title, [*self.tables, *people])

    def script(self) -> bytes:
        return script(self.analysis, local=True).encode()

    def assignments_as(self, format: str) -> bytes:
        return (
            _csv(self.assignments) if format == "csv" else to_package(self.analysis.fitted, format)
        )

    def image(self, figure: Figure, format: str, width: float) -> bytes:
        from inarlc._output.charts.paper import Drawing

        name, last = (figure.name, width), self._drawing
        if (name, format) not in self._images:
            if last is None or last[0] != name:
                last = self._drawing = name, Drawing(figure.chart, width, self.greyscale)
            self._images[name, format] = last[1].save(format)
        return self._images[name, format]

    def captions(self) -> bytes:
        charts = {figure.name: figure.chart for figure in self.figures}
        return "\n".join(
            f"{name}\n{chart.title}. {chart.caption} {chart.warning}".rstrip() + "\n"
            for name, chart in charts.items()
        ).encode()

    def files(self, part: str) -> Files:
        """The files of one part, by their path in the bundle."""
        if part == "report":
            return {"report.html": self.html, "report.docx": self.word}
        if part == "figures":
            images: Files = {
                f"figures/{figure.name}.{format}": partial(self.image, figure, format, self.width)
                for figure in self.figures
                for format in FORMATS
            }
            return images | {"figures/captions.txt": self.captions}
        if part == "tables":
            sheets: Files = {f"tables/{t.name}.csv": partial(_csv, t) for t in self.tables}
            return sheets | {"tables.xlsx": self.workbook}
        if part == "assignments":
            formats = ("csv", "dta", "sav")
            return {f"assignments.{f}": partial(self.assignments_as, f) for f in formats}
        if part == "study":
            return study_files(self.study, self.width, self.greyscale) if self.study else {}
        return {"analysis.py": self.script}

    def make(
        self, parts: Iterable[str] | None = None, control: Control | None = None
    ) -> dict[str, dict[str, bytes]]:
        """The contents of each part's files. By default, every part that the fit can give."""
        control = control or Control()
        if parts is None:
            has_data = self.analysis.fitted.data is not None
            parts = [part for part in (*PARTS, "study") if has_data or part != "assignments"]
        control.report(0.0, "gathering the results")
        # Figures come first: the report reuses them, and progress is then even.
        files = [
            (part, name, make)
            for part in sorted(parts, key=lambda part: part != "figures")
            for name, make in self.files(part).items()
        ]
        made: dict[str, dict[str, bytes]] = {}
        for done, (part, name, make) in enumerate(files):
            control.check()
            control.report(done / len(files), name)
            try:
                made.setdefault(part, {})[name] = make()
            except Exception as error:
                if isinstance(error, Stopped) or not name.endswith(_OPTIONAL):
                    raise
                self._unmade[name] = omission(name, error)
                made[part][f"{part}_omitted.txt"] = "\n".join(self._unmade.values()).encode()
        return made

    def zipped(self, parts: Iterable[str] | None = None, control: Control | None = None) -> bytes:
        made = self.make(parts, control).values()
        return zipped({name: content for files in made for name, content in files.items()})


def _csv(table: Table) -> bytes:
    """A CSV file has no room for a note, so a doubt or a bootstrap gets a column that says so."""
    frame = table.frame
    if table.name == "checklist":
        frame = frame.assign(answer=frame["answer"].map(plain))
    if table.intervals:
        frame = frame.assign(intervals=table.intervals)
    return to_csv(frame.assign(warning="doubtful fit") if table.warning else frame)


def export(
    folder: str | os.PathLike[str], sweep: Sweep, *, chosen: int | None = None, **options: Any
) -> Path:
    """Write a bundle into a folder. Nothing is written until every file has been made."""
    for name in options:
        one_of("An option of export", name, OPTIONS)
    analysis = _analysis(sweep, options.pop("classes", chosen), options.pop("names", None))
    parts = options.pop("parts", None)
    if parts is not None:
        parts = list(parts) if isinstance(parts, list | tuple | set) else [parts]
        for part in parts or [None]:
            one_of("A part", part, PARTS)
    bundle = Bundle(analysis, **options)
    root = write_folder(check_folder(folder), bundle.make(parts))
    for sentence in bundle.omissions:
        warnings.warn(sentence, stacklevel=3)
    return root


def _analysis(
    sweep: Sweep, chosen: int | None, names: Sequence[str] | Mapping[int, str] | None
) -> Analysis:
    if chosen is None:
        chosen = recommend(sweep).classes or (min(sweep.fits) if len(sweep.fits) == 1 else None)
    if chosen is None:
        raise ModelError(f"{recommend(sweep).reason} To export one all the same, give classes=.")
    one_of("classes", chosen, tuple(sorted(sweep.fits)))
    if names is not None:
        sweep = replace(sweep, fits=sweep.fits | {chosen: sweep.fits[chosen].renamed(names)})
    return Analysis(sweep, int(chosen))
