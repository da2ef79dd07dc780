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
from inarlc._output.charts.chart import Chart, Facet
from inarlc._output.charts.figures import fit_chart
from inarlc._output.charts.style import FORMATS, WIDTHS, millimetres
from inarlc._output.export import individuals, script
from inarlc._output.export.folder import check_folder, write_folder
from inarlc._output.export.readme import readme
from inarlc._output.export.study import study_files
from inarlc._output.files import Files, zipped
from inarlc._output.project.sharing import shareable
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Document, Figure, Table, omission, plain
from inarlc._output.report.sections.outline import WriteUp
from inarlc._output.report.web import to_html
from inarlc._output.report.workbook import to_workbook
from inarlc._output.small_cells import marked
from inarlc._output.study import StudyTables
from inarlc._output.tables import to_csv
from inarlc._spec import one_of
from inarlc._studies.answer import recommend
from inarlc._studies.settle import ready
from inarlc._studies.sweep import Sweep

PARTS = ("report", "figures", "tables", "assignments", "script")
OPTIONS = ("classes", "names", "labels", "per", "parts", "width", "greyscale")
_USUAL_FORMATS = ("png", "pdf")
_OPTIONAL = (*FORMATS, ".dta", ".sav", ".parquet")  # files that an export can do without


class Bundle:
    """The files of one analysis. Each is made when it is asked for.

    Whatever is outside `individuals.FOLDER` comes from `write_up`, which sees no small cell.
    """

    def __init__(
        self,
        analysis: Analysis,
        *,
        width: str | float = "double",
        greyscale: bool = False,
        study: StudyTables | None = None,
    ) -> None:
        one_of("greyscale", greyscale, (True, False))
        self._asked, self.width, self.greyscale = analysis, millimetres(width), greyscale
        self.study = study
        self._unmade: dict[str, str] = {}  # why, by the file's path
        self._images: dict[tuple[tuple[str, float], str], bytes] = {}
        self._drawing: tuple[tuple[str, float], Any] | None = None  # the latest

    @cached_property
    def write_up(self) -> WriteUp:
        """It waits for the chosen fit's intervals and checks, which can take long."""
        analysis = self._asked.finished()
        sweep, chosen = analysis.sweep, analysis.chosen
        fits = {n: shareable(one) if n == chosen else marked(one) for n, one in sweep.fits.items()}
        return WriteUp(replace(analysis, sweep=replace(sweep, fits=fits)))

    @property
    def omissions(self) -> list[str]:
        """A sentence for each optional part that has turned out to be impossible."""
        written = self.write_up.omissions if "write_up" in vars(self) else []
        return [*written, *self._unmade.values()]

    def document(self, name: str) -> bytes:
        """The report or the supplement, by its file's name, such as "report.docx"."""
        from inarlc._output.report.word import to_word

        which, suffix = name.split(".")
        document: Document = getattr(self.write_up, which)
        render, format = (to_word, "png") if suffix == "docx" else (to_html, "svg")
        return render(document, partial(self._in_document, format=format))

    def _in_document(self, figure: Figure, format: str) -> bytes:
        """A figure that cannot be drawn keeps its place and number, and says why."""
        try:
            return self._image(figure, format, WIDTHS["double"])
        except Stopped:
            raise
        except Exception as error:
            why = self._unmade[figure.name] = omission(f"the figure {figure.name!r}", error)
            blank = Chart("", (Facet((), x_ticks={}, y_ticks={}),), warning=why)
            return self._image(Figure(f"no {figure.name}", blank), format, WIDTHS["double"])

    def workbook(self) -> bytes:
        return to_workbook(self.write_up.report.title, self.write_up.tables)

    def script(self) -> bytes:
        return script.script(self._asked).encode()

    def assignments_as(self, format: str) -> bytes:
        return individuals.assignments_file(self._asked.fitted, format)

    def _image(self, figure: Figure, format: str, width: float) -> bytes:
        from inarlc._output.charts.paper import Drawing

        Control.of().check()
        name, last = (figure.name, width), self._drawing
        if (name, format) not in self._images:
            if last is None or last[0] != name:
                last = self._drawing = name, Drawing(figure.chart, width, self.greyscale)
            self._images[name, format] = last[1].save(format)
        return self._images[name, format]

    def files(self, part: str) -> Files:
        """All the files of one part, by their path in the bundle."""
        if part == "report":
            names = ("report.docx", "report.html", "supplement.docx", "supplement.html")
            return {name: partial(self.document, name) for name in names}
        if part == "figures":
            return self._figure_files(self.write_up.figures, FORMATS)
        if part == "tables":
            tables = self.write_up.tables
            sheets: Files = {f"tables/{one.name}.csv": partial(_csv, one) for one in tables}
            return sheets | {"tables.xlsx": self.workbook}
        if part == "assignments":
            return {f"{individuals.FOLDER}/{n}": make for n, make in self._individuals().items()}
        return {script.path(self._asked): self.script}

    def _usual_files(self) -> Files:
        """What a paper needs. Every figure and table is in the supplement or the workbook."""
        printed = [one for one in self.write_up.report.places() if isinstance(one, Figure)]
        has_data = self._asked.fitted.data is not None
        return {
            **self._figure_files(printed, _USUAL_FORMATS),
            **self.files("report"),
            "tables.xlsx": self.workbook,
            **self.files("script"),
            **(self.files("assignments") if has_data else {}),
            **(study_files(self.study, self.width, self.greyscale) if self.study else {}),
        }

    def _figure_files(self, figures: Sequence[Figure], formats: Sequence[str]) -> Files:
        images: Files = {
            f"figures/{figure.name}.{format}": partial(self._image, figure, format, self.width)
            for figure in figures
            for format in formats
        }
        return images | {"figures/captions.txt": partial(_captions, figures)}

    def _individuals(self) -> Files:
        fitted = self._asked.fitted
        files: Files = {
            f"assignments.{format}": partial(self.assignments_as, format)
            for format in individuals.FORMATS
        }
        members = Figure("members", fit_chart(fitted, "members"))
        files["members.png"] = partial(self._image, members, "png", self.width)
        if tables := individuals.unscreened(ready(fitted)):
            files["small_cells.xlsx"] = partial(to_workbook, "Tables with small cells", tables)
        if script.needs_table(self._asked):
            files[script.TABLE] = partial(script.table, self._asked)
        return files

    def make(self, parts: Iterable[str] | None = None) -> dict[str, bytes]:
        """The contents of these parts' files, by path. By default, the usual files."""
        control = Control.of()
        control.report(0.0, "gathering the results")
        files = self._usual_files() if parts is None else {}
        # Figures come first: the documents reuse them, and progress is then even.
        for part in sorted(parts or (), key=lambda part: part != "figures"):
            files |= self.files(part)
        made: dict[str, bytes] = {}
        for done, (name, make) in enumerate(files.items()):
            control.check()
            control.report(done / len(files), name)
            try:
                made[name] = make()
            except Exception as error:
                if isinstance(error, Stopped) or not name.endswith(_OPTIONAL):
                    raise
                self._unmade[name] = omission(name, error)
        return {"README.txt": readme(made, self.omissions)} | made

    def zipped(self, parts: Iterable[str] | None = None) -> bytes:
        return zipped(self.make(parts))


def _captions(figures: Iterable[Figure]) -> bytes:
    return "\n".join(
        f"{one.name}\n{one.chart.title}. {one.chart.caption} {one.chart.warning}".rstrip() + "\n"
        for one in figures
    ).encode()


def _csv(table: Table) -> bytes:
    """A CSV file has no room for a note, so a doubt and the intervals' method get columns."""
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
    sweep, chosen = _chosen(sweep, options.pop("classes", chosen), options.pop("names", None))
    parts = _parts(options.pop("parts", None), has_data=sweep.fits[chosen].data is not None)
    wording = {name: options.pop(name, None) for name in ("labels", "per")}
    bundle = Bundle(Analysis(sweep, chosen, **wording), **options)
    root = write_folder(check_folder(folder), bundle.make(parts))
    for sentence in bundle.omissions:
        warnings.warn(sentence, stacklevel=3)
    return root


def _parts(given: Any, *, has_data: bool) -> list[str] | None:
    if given is None:
        return None
    parts = list(given) if isinstance(given, list | tuple | set) else [given]
    for part in parts or [None]:
        one_of("A part", part, (*PARTS, "all"))
    return [one for one in PARTS if has_data or one != "assignments"] if "all" in parts else parts


def _chosen(
    sweep: Sweep, chosen: int | None, names: Sequence[str] | Mapping[int, str] | None
) -> tuple[Sweep, int]:
    if chosen is None:
        chosen = recommend(sweep).classes or (min(sweep.fits) if len(sweep.fits) == 1 else None)
    if chosen is None:
        raise ModelError(f"{recommend(sweep).reason} To export one all the same, give classes=.")
    one_of("classes", chosen, tuple(sorted(sweep.fits)))
    if names is not None:
        sweep = replace(sweep, fits=sweep.fits | {chosen: sweep.fits[chosen].renamed(names)})
    return sweep, int(chosen)
