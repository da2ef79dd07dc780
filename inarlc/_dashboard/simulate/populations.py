"""The Simulate page's first step: choosing the population."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from inarlc import Population, scenario
from inarlc._api.simulation import Outline
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import ModelError
from inarlc._spec import MAX_CLASSES

OUTLINE = "simulate.outline"
PRESET, OWN, FIT = "A preset", "My own classes", "The current fit"
PRESETS = {
    "I": "Scenario I: 8 waves",
    "II": "Scenario II: 5 waves",
    "poisson-normal-1": "Poisson-Normal 1: 8 waves, small random effects",
    "poisson-normal-2": "Poisson-Normal 2: 5 waves, small random effects",
    "poisson-normal-3": "Poisson-Normal 3: 5 waves, medium random effects",
    "poisson-normal-4": "Poisson-Normal 4: 5 waves, large random effects",
}
ALPHA_HELP = "The correlation between one count and the next, within a class."
PHI_HELP = "The variance of a count over its mean. 1 is Poisson; more is noisier."
COLUMNS = {  # name: heading, help
    "share": ("Share", "The size of the class. Shares are scaled to add up to 100%."),
    "first": ("First", "The mean count at the first wave."),
    "middle": ("Middle", "The mean count halfway. Leave it blank for a steady rise or fall."),
    "last": ("Last", "The mean count at the last wave."),
    "alpha": ("α", ALPHA_HELP),
    "phi": ("φ", PHI_HELP),
}
EXAMPLE = pd.DataFrame(
    [[50, 0.5, 0.5, 0.5, 0.2, 1.5], [30, 4, 2.5, 1, 0.2, 1.5], [20, 1, 4, 5, 0.2, 1.5]],
    columns=list(COLUMNS),
    dtype=float,
)


def choose_population(workspace: Workspace) -> Outline | None:
    """The controls beside the curves, or beside the reason why there is no population."""
    sources = {PRESET: _preset, OWN: _own, FIT: _current_fit}
    usual = FIT if workspace.run and workspace.run.has_data else PRESET
    words = {source: source for source in sources}
    source = w.select(
        workspace, "Start from", "simulate.source", words, usual, st.segmented_control
    )
    controls, picture = st.columns(2, gap="medium")
    with controls, w.guarded(workspace):
        outline = sources[source](workspace)
        if outline.separation:
            w.show_indices(outline.separation, outline.population.n_classes)
        with picture:
            w.show_chart(outline.chart, "population", height=320)
        return outline
    return None


def refill(workspace: Workspace, arguments: dict[str, Any]) -> None:
    """Set the controls to a population that one of them made, given by its arguments."""
    if "scenario" in arguments:
        inputs = {"source": PRESET, "preset": arguments["scenario"]}
        inputs |= {name: float(arguments[name]) for name in ("alpha", "phi") if name in arguments}
    elif "means" in arguments:
        dropout = round(100 * arguments.get("dropout", 0))
        inputs = {"source": OWN, "waves": len(arguments["times"]), "dropout": dropout}
        means = np.array(arguments["means"], float)
        middle = means[:, 1] if means.shape[1] > 2 else np.nan
        noise = arguments.get("alpha", 0), arguments.get("phi", 1)
        columns = (arguments["shares"], means[:, 0], middle, means[:, -1], *noise)
        table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), dtype=float)
        workspace.store["simulate.table"] = table
        workspace.store["simulate.edition"] = workspace.store.get("simulate.edition", 0) + 1
    else:
        inputs = {"source": FIT}
    workspace.inputs.update({f"simulate.{name}": value for name, value in inputs.items()})


def _preset(workspace: Workspace) -> Outline:
    help = (
        "The simulations of Henderson and Rathouz. In the Poisson-Normal ones, subjects vary about "
        "their class's curve, so the fitted model is wrong on purpose."
    )
    name, noise = w.select(workspace, "Preset", "simulate.preset", PRESETS, help=help), {}
    if name in ("I", "II"):
        number = partial(w.number_box, workspace, step=0.1)
        with st.container(horizontal=True):
            alpha = number("Autocorrelation α", "simulate.alpha", 0.4, (0.0, 0.85), help=ALPHA_HELP)
            phi = number("Dispersion φ", "simulate.phi", 3.0, (1.0, None), help=PHI_HELP)
        noise = {"alpha": round(alpha, 6), "phi": round(phi, 6)}
    return workspace.recall(OUTLINE, (name, noise), lambda: Outline(scenario(name, **noise)))


def _own(workspace: Workspace) -> Outline:
    table, number = _edited_table(workspace), partial(w.number_box, workspace)
    with st.container(horizontal=True):
        waves = number("Waves", "simulate.waves", 6, (2, 200))
        help = "Subjects who leave at random and never return."
        lost = number("Lost after each wave (%)", "simulate.dropout", 0, (0, 90), step=5, help=help)
    key = table.to_numpy(float).tobytes(), waves, lost
    return workspace.recall(
        OUTLINE, key, lambda: Outline(table_population(table, waves, lost / 100))
    )


def _edited_table(workspace: Workspace) -> pd.DataFrame:
    """The editor keeps its edits apart from its table, so that changes only when it is new."""
    store = workspace.store
    key = f"simulate.editor.{store.get('simulate.edition', 0)}"
    if key not in st.session_state or "simulate.base" not in st.session_state:
        st.session_state["simulate.base"] = store.get("simulate.table", EXAMPLE)
    edited = st.data_editor(
        st.session_state["simulate.base"],
        key=key,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        column_config={
            name: st.column_config.NumberColumn(heading, help=text, min_value=0.0)
            for name, (heading, text) in COLUMNS.items()
        },
    )
    st.caption(f"A row a class, up to {MAX_CLASSES}: its share, its mean at three waves, α and φ.")
    table = store["simulate.table"] = edited.astype(float).dropna(how="all").reset_index(drop=True)
    return table


def table_population(table: pd.DataFrame, waves: int, dropout: float) -> Population:
    """The population that the editor's table describes."""
    if table.empty:
        raise ModelError("The table is empty. Add a row for each class.")
    for name, blank in table.drop(columns="middle").isna().items():
        if blank.any():
            heading = COLUMNS[str(name)][0]
            raise ModelError(f"Fill in {heading} for class {np.argmax(blank) + 1}.")
    means = table[["first", "last"]]
    if waves > 2 and table["middle"].notna().any():
        steady = np.sqrt(table["first"] * table["last"])
        means = table[["first", "middle", "last"]].fillna({"middle": steady})
    return Population(
        times=range(1, waves + 1),
        shares=table["share"],
        means=means,
        alpha=table["alpha"],
        phi=table["phi"],
        dropout=dropout,
    )


def _current_fit(workspace: Workspace) -> Outline:
    run, fit = w.followed(workspace)
    st.caption(
        "The estimates become the truth. Each simulated subject copies the waves, covariates and "
        "weight of one of yours."
    )
    key = run, fit.names, fit.has_data, fit.doubt
    return workspace.recall(OUTLINE, key, lambda: Outline(fit.population(), fit.doubt))
