"""The pieces that pages are built from."""

# ruff: noqa: F401
from inarlc._dashboard.shared.widgets.background import job_button, show_job, stamp, watch
from inarlc._dashboard.shared.widgets.display import (
    download,
    number,
    run_script,
    show_chart,
    show_indices,
    show_reading,
    show_table,
    with_names,
)
from inarlc._dashboard.shared.widgets.findings import in_report, question, show_findings
from inarlc._dashboard.shared.widgets.inputs import (
    bound,
    column_titles,
    folded,
    kept,
    number_box,
    pick,
    sections,
    select,
    text_box,
)
from inarlc._dashboard.shared.widgets.links import go_to, keep_going, link, next_step
from inarlc._dashboard.shared.widgets.messages import (
    action,
    guarded,
    inform,
    literal,
    row,
    show_cures,
    show_error,
    show_note,
    show_notices,
)
from inarlc._dashboard.shared.widgets.steps import (
    fit_button,
    followed,
    need_data,
    refit_button,
    show_doubts,
    show_obstacle,
    show_pending,
)
