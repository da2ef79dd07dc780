"""The Simulate page: a population, a study of it, and one panel drawn from it."""

from functools import partial

import streamlit as st

from inarlc import simulate
from inarlc._api.simulation import Outline
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.simulate.populations import choose_population
from inarlc._dashboard.simulate.results import headline, results_section
from inarlc._dashboard.simulate.studies import KEY, refill, study_section
from inarlc._output.tables import to_csv
from inarlc._spec import MAX_CLASSES


def show(workspace: Workspace) -> None:
    refill(workspace)
    answer, study, current = st.empty(), workspace.record.study, False
    if (outline := choose_population(workspace)) is not None:
        st.subheader("How many subjects does it take?", anchor=False)
        with w.guarded(workspace):
            current = study_section(workspace, outline)
        words = headline(workspace, outline.separation, study if current else None)
        answer.container(border=True).markdown(words)
    if study is not None and not workspace.busy(KEY):
        results_section(workspace, study, current)
    if outline is not None:
        sections = {"panel": ("Simulate one panel, to download or to analyse", _one_panel)}
        w.sections(workspace, "simulate", sections, outline)
    if workspace.run or study:
        w.next_step("export", "export or save your work")
    else:
        w.next_step("data", "analyse some data")


def _one_panel(workspace: Workspace, outline: Outline) -> None:
    number = partial(w.number_box, workspace, width=160)
    with w.row(vertical_alignment="bottom"):
        subjects = number("Subjects", "simulate.subjects", 500, (10, 100_000), step=100)
        seed = number("Seed", "simulate.panel_seed", 0, (0, None), help="Each gives another panel.")
        outline.check_size(subjects)
        make = partial(simulate, outline.population, subjects=subjects, seed=seed)
        w.download("Download CSV", lambda: to_csv(make()), "simulated.csv")
        help = "It replaces the data now open, and the model's settings. Your fits are kept."
        if st.button("Send to Data", key="simulate.send", icon=":material/table:", help=help):
            most = min(outline.population.n_classes + 1, MAX_CLASSES)
            workspace.load(make(), "simulated.csv", outline.options, (1, most))
            w.go_to("data")
