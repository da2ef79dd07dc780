"""The Simulate page's first step: choosing the population, and drawing one panel from it."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from inarlc import Population, scenario, simulate
from inarlc._api.simulation import Outline
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import ModelError
from inarlc._output.tables import to_csv
from inarlc._spec import MAX_CLASSES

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
    controls, picture = st.columns(2, gap="medium")
    choice = None
    with controls, w.guarded(workspace):
        source = w.kept(
            workspace,
            st.segmented_control,
            "Start from",
            key="simulate.source",
            default=FIT if workspace.fit and workspace.fit.has_data else PRESET,
            options=[PRESET, OWN, FIT],
            required=True,
        )
        choice = {PRESET: _preset, OWN: _own, FIT: _current_fit}[source](workspace)
        if choice.separation:
            w.show_indices(choice.separation, choice.population.n_classes)
    if choice is None:
        return None
    with picture:
        w.show_chart(choice.chart, "population", height=320)
    return choice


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


def _remembered(
    workspace: Workspace, key: Hashable, make: Callable[[], Population], doubt: str = ""
) -> Outline:
    """The outline of `make()`, which is made again only when `key` changes."""
    if workspace.store.get("simulate.choice", (None,))[0] != key:
        workspace.store["simulate.choice"] = key, Outline(make(), doubt)
    outline: Outline = workspace.store["simulate.choice"][1]
    return outline


def _preset(workspace: Workspace) -> Outline:
    name = w.kept(
        workspace,
        st.selectbox,
        "Preset",
        key="simulate.preset",
        default="I",
        options=PRESETS,
        format_func=PRESETS.get,
        help="The simulations of Henderson and Rathouz. In the Poisson-Normal ones, subjects "
        "vary about their class's curve, so the fitted model is wrong on purpose.",
    )
    noise = {}
    if name in ("I", "II"):
        number = partial(w.kept, workspace, st.number_input)
        with st.container(horizontal=True):
            noise["alpha"] = number(
                "Autocorrelation α",
                key="simulate.alpha",
                default=0.4,
                min_value=0.0,
                max_value=0.85,
                step=0.1,
                help=ALPHA_HELP,
            )
            noise["phi"] = number(
                "Dispersion φ",
                key="simulate.phi",
                default=3.0,
                min_value=1.0,
                step=0.25,
                help=PHI_HELP,
            )
        noise = {option: round(value, 6) for option, value in noise.items()}
    return _remembered(workspace, (name, *noise.values()), lambda: scenario(name, **noise))


def _own(workspace: Workspace) -> Outline:
    table = _edited_table(workspace)
    number = partial(w.kept, workspace, st.number_input)
    with st.container(horizontal=True):
        waves = number("Waves", key="simulate.waves", default=6, min_value=2, max_value=200)
        dropout = number(
            "Lost after each wave (%)",
            key="simulate.dropout",
            default=0,
            min_value=0,
            max_value=90,
            step=5,
            help="Subjects who leave at random and never return.",
        )
    key = (table.to_numpy(float).tobytes(), waves, dropout)
    return _remembered(workspace, key, lambda: table_population(table, waves, dropout / 100))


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
    fit = w.followed_fit(workspace, data=True)
    st.caption(
        "The estimates become the truth. Each simulated subject copies the waves, covariates and "
        "weight of one of yours."
    )
    key = (FIT, workspace.run and workspace.run.number, workspace.chosen, fit.names, fit.loglik)
    return _remembered(workspace, key, fit.population, fit.doubt)


def one_panel(workspace: Workspace, choice: Outline) -> None:
    """A simulated data set, to download or to analyse here."""
    population = choice.population
    number = partial(w.kept, workspace, st.number_input, width=160)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        subjects = number(
            "Subjects",
            key="simulate.subjects",
            default=500,
            min_value=10,
            max_value=100_000,
            step=100,
        )
        seed = number(
            "Seed",
            key="simulate.panel_seed",
            default=0,
            min_value=0,
            help="Each seed gives another panel.",
        )
        choice.check_size(subjects)
        make = partial(simulate, population, subjects=subjects, seed=seed)
        w.download("Download CSV", lambda: to_csv(make()), "simulated.csv", "text/csv")
        send = st.button(
            "Send to Data",
            key="simulate.send",
            icon=":material/table:",
            help="It replaces the data now open, and the model's settings. Your fits are kept.",
        )
    if send:
        most = min(population.n_classes + 1, MAX_CLASSES)
        workspace.load(make(), "simulated.csv", choice.options, (1, most))
        w.go_to("data")
