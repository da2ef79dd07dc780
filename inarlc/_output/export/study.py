"""The files of a simulation study. Each says whether the study was stopped."""

from functools import partial

from inarlc._output.charts.chart import Chart
from inarlc._output.charts.studies import study_chart, study_kinds
from inarlc._output.charts.style import FORMATS, WIDTHS
from inarlc._output.files import Files, zipped
from inarlc._output.study import TABLES, StudyTables
from inarlc._output.tables import to_csv


def study_tables(study: StudyTables) -> dict[str, bytes]:
    warning = {"warning": study.warning} if study.warning else {}
    return {f"{name}.csv": to_csv(getattr(study, name).assign(**warning)) for name in TABLES}


def study_files(
    study: StudyTables, width: float = WIDTHS["double"], greyscale: bool = False
) -> Files:
    def image(chart: Chart, format: str) -> bytes:
        from inarlc._output.charts.paper import Drawing

        return Drawing(chart, width, greyscale).save(format)

    files: Files = {name: partial(bytes, table) for name, table in study_tables(study).items()}
    for kind in study_kinds(study):
        chart = study_chart(study, kind)
        files |= {f"{kind}.{format}": partial(image, chart, format) for format in FORMATS}
    return {f"study/{name}": make for name, make in files.items()}


def study_zip(study: StudyTables) -> bytes:
    return zipped({name: make() for name, make in study_files(study).items()})
