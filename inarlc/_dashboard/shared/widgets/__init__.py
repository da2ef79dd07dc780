"""The pieces that pages are built from."""

from inarlc._dashboard.shared.widgets.background import job_button, progress, show_job
from inarlc._dashboard.shared.widgets.display import (
    IMAGE_TYPES,
    download,
    number,
    run_script,
    show_chart,
    show_table,
)
from inarlc._dashboard.shared.widgets.inputs import folded, kept, preset
from inarlc._dashboard.shared.widgets.messages import (
    guarded,
    halt,
    literal,
    show_cures,
    show_error,
    show_fit_notices,
    show_notices,
    show_verdict,
)
from inarlc._dashboard.shared.widgets.steps import (
    choose_classes,
    link,
    need_data,
    need_fit,
    next_step,
    show_staleness,
)

__all__ = [
    "IMAGE_TYPES",
    "choose_classes",
    "download",
    "folded",
    "guarded",
    "halt",
    "job_button",
    "kept",
    "link",
    "literal",
    "need_data",
    "need_fit",
    "next_step",
    "number",
    "preset",
    "progress",
    "run_script",
    "show_chart",
    "show_cures",
    "show_error",
    "show_fit_notices",
    "show_job",
    "show_notices",
    "show_staleness",
    "show_table",
    "show_verdict",
]
