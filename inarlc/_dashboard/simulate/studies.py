"""The Simulate page's study: its settings, its run and its results."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from inarlc._control import Control
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace, once
from inarlc._dashboard.simulate.populations import Choice
from inarlc._errors import ModelError, Notice, Stopped
from inarlc._output.charts.studies import study_chart
from inarlc._spec import MAX_CLASSES
from inarlc._studies.simulation import summary
from inarlc._studies.simulation.plan import make_plan
from inarlc._studies.simulation.run import Results, new_study, run

KEY = "simulate.study"
MODELS: dict[str, dict[str, Any]] = {
    "As the population": {},
    "Negative binomial, no autocorrelation": {"family": "negbin", "autocorrelation": False},
    "Poisson, no autocorrelation": {"family": "poisson", "autocorrelation": False},
}
METHODS = {"ml": "Maximum likelihood", "quasi-em": "Quasi-EM"}
ERROR_HELP = "The Monte Carlo standard error. Four times the replications would halve it."
HEADINGS = {  # column: heading, help
    "subjects": ("Subjects", None),
    "replications": ("Samples", "Simulated samples of this size."),
    "failed": ("Failed", "Fits that gave no estimate. The averages lack them."),
    "not_converged": ("Not converged", "These fits are in the averages as they stood."),
    "pdi": ("EED (PDI)", "The PDI of the fitted probabilities against the true classes."),
    "apc": ("EED (APC)", "The APC of the fitted probabilities against the true classes."),
    "coverage": ("Coverage", "How often a 95% interval held the truth. A missing one did not."),
    "lowest_coverage": ("Lowest", "The coverage of the worst parameter."),
    "curve_distance": ("Curve error", "The typical gap between fitted and true curves, in counts."),
    "bic_correct": ("BIC right", "How often the recommended number of classes was the true one."),
    "class": ("Class", None),
    "term": ("Term", None),
    "truth": ("Truth", None),
    "fits": ("Fits", "Fits that estimated it."),
    "bias": ("Bias", "The average estimate less the truth."),
    "median_bias": ("Median bias", "The median estimate less the truth."),
    "rmse": ("RMSE", "Root mean squared error: the typical size of an estimate's error."),
    "width": ("Width", "The median width of its 95% interval."),
    "no_interval": ("No interval", "Fits in which it sat at a bound, or had no standard error."),
}


@dataclass(frozen=True)
class Request:
    """The study's settings. Two that differ only in sizes and replications share their runs."""

    population: Hashable
    model: tuple[tuple[str, Any], ...]
    bic: bool
    seed: int
    sizes: tuple[int, ...]
    replications: int

    def pools_with(self, other: "Request") -> bool:
        return replace(self, sizes=other.sizes, replications=other.replications) == other


def study_section(workspace: Workspace, choice: Choice) -> tuple[Results, bool] | None:
    """The settings and Run. Returns the latest results, and whether they are for these settings."""
    request = _request(workspace, choice)
    earlier, results = workspace.store.get(KEY, (None, None))
    resuming = earlier == request and bool(results.pending)
    w.job_button(
        workspace,
        "Resume the study" if resuming else "Run the study",
        key=KEY,
        title="Simulation study",
        work=partial(_work, workspace.store, choice, request),
        type="primary",
        icon=":material/play_arrow:",
    )
    if workspace.busy(KEY) or KEY not in workspace.store:
        return None
    earlier, results = workspace.store[KEY]
    return results, earlier == request


def _work(store: dict[str, Any], choice: Choice, request: Request, control: Control) -> bool | None:
    truth = choice.population._truth
    counts = range(1, min(truth.n_classes + 1, MAX_CLASSES) + 1) if request.bic else None
    plan = make_plan(truth, dict(request.model), request.seed, counts)
    results = new_study(plan, request.sizes, request.replications)
    results.separation = choice.separation
    if KEY in store and store[KEY][0].pools_with(request):
        results.add(store[KEY][1].done.values())
    with suppress(Stopped):
        run(results, control)
    if len(results.pending) == len(results.tasks):
        return None
    store[KEY] = request, replace(results, done=dict(results.done))
    return True


def _request(workspace: Workspace, choice: Choice) -> Request:
    keep, spec = partial(w.kept, workspace), choice.population._truth.spec
    suggested = [200, 500, 2000]
    if choice.subjects:
        suggested = [max(size, 20) for size in (choice.subjects, 2 * choice.subjects)]
    with st.container(horizontal=True):
        sizes = keep(
            st.text_input,
            "Sample sizes",
            key="simulate.sizes",
            default=" ".join(map(str, suggested)),
            help="Numbers of subjects, with spaces between them.",
        )
        replications = keep(
            st.number_input,
            "Samples of each size",
            key="simulate.replications",
            default=20,
            min_value=2,
            max_value=2000,
            step=10,
            help="20 gives a first look. Use 200 or more for a paper or a grant; "
            "the samples already fitted are kept.",
        )
    with st.expander("The model to fit"):
        with st.container(horizontal=True):
            family = keep(
                st.selectbox,
                "Counts",
                key="simulate.model",
                default=next(iter(MODELS)),
                options=MODELS,
            )
            method = keep(
                st.selectbox,
                "Method",
                key="simulate.method",
                default=spec.method,
                options=METHODS,
                format_func=METHODS.get,
            )
            number = partial(keep, st.number_input, width=140)
            classes = number(
                "Classes",
                key="simulate.classes",
                min_value=1,
                max_value=MAX_CLASSES,
                placeholder="same",
            )
            starts = number("Starts", key="simulate.starts", default=spec.starts, min_value=1)
            seed = number("Seed", key="simulate.seed", default=0, min_value=0)
        bic = keep(
            st.checkbox,
            "Also count how often BIC finds the true number of classes (several times slower)",
            key="simulate.bic",
            default=False,
            help="Each sample is fitted with every number of classes up to one too many.",
        )
    model = {
        **MODELS[family],
        "method": method,
        "starts": starts,
        "classes": classes or spec.classes,
    }
    return Request(choice.key, tuple(model.items()), bic, seed, parse_sizes(sizes), replications)


def parse_sizes(text: str) -> tuple[int, ...]:
    """Whole numbers with spaces between. A comma groups thousands, as in 2,000, or separates."""
    sizes = set()
    for word in text.replace(";", " ").split():
        first, *groups = word.strip(",").split(",")
        grouped = all(len(group) == 3 for group in groups) and len(first) < 3
        for number in ["".join([first, *groups])] if grouped else [first, *groups]:
            if number and not (number.isdecimal() and len(number) < 10):
                raise ModelError(
                    f"{word!r} is not a sample size. Type them like this: 200 500 2000"
                )
            sizes |= {int(number)} if number else set()
    if not sizes:
        raise ModelError("Type at least one sample size, like this: 200 500 2000")
    return tuple(sorted(sizes))


def headline(workspace: Workspace, choice: Choice, results: Results | None) -> str:
    """The page's answer so far. `results` must be those of the present settings."""
    if choice.separation is None:
        return "One class has no separation. A study still shows its bias and coverage."
    best = choice.separation.pdi
    if results is None:
        return (
            f"**However many subjects you recruit, these classes can be told apart with a PDI of "
            f"{best:.2f} at best.** Run a study to see how near each sample size comes."
        )
    target = _target(workspace, results)
    if size := summary.smallest(results, target):
        answer = f"{size:,} subjects is the smallest size tried that reaches a PDI of {target:.2f}."
    elif target > best:
        answer = f"No sample size can reach a PDI of {target:.2f}. More waves might."
    else:
        answer = f"No size tried reaches a PDI of {target:.2f}. Try more subjects."
    table, doubt = once(results, "table", partial(summary.table, results)), ""
    if any(notice.serious for notice in _notices(results)):
        doubt = " Mind the warnings below."
    elif ((table["pdi"] - target).abs() < 2 * table["pdi_error"]).any():
        doubt = " It is a close call: run more samples to be sure."
    return f"**{answer}** The best possible is {best:.2f}.{doubt}"


def _target(workspace: Workspace, results: Results) -> float:
    """The user's choice, or a round figure a little under the separation index."""
    best = results.separation.pdi if results.separation else 1.0
    return float(workspace.inputs.get("simulate.target") or max(int(best * 20 - 0.5), 1) / 20)


def _notices(results: Results) -> tuple[Notice, ...]:
    return once(results, "notices", lambda: summary.notices(results))


def results_section(workspace: Workspace, choice: Choice, results: Results, current: bool) -> None:
    if not current:
        st.warning(
            "The settings have changed since this study ran. These results are for the earlier "
            f"ones ({w.literal(results.plan.truth.description)}).",
            icon=":material/history:",
        )
    elif results.separation:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            w.kept(
                workspace,
                st.number_input,
                "PDI to reach",
                key="simulate.target",
                default=_target(workspace, results),
                min_value=0.05,
                max_value=1.0,
                step=0.01,
                width=180,
                help="The expected empirical discrimination (EED): how well a model fitted to a "
                "sample of that size ranks its subjects, on average.",
            )
            st.markdown(headline(workspace, choice, results), width="stretch")
    w.show_notices(_notices(results))
    for kind in ("eed", "bias", "coverage")[results.separation is None :]:
        with w.guarded(workspace):
            chart = once(results, kind, partial(study_chart, results, kind))
            w.show_chart(chart, f"study_{kind}", height=320)
    _table(results, "table", "By sample size")
    with w.folded(workspace, "Every parameter and every sample", key="simulate.more") as is_open:
        if is_open:
            _table(results, "parameters", "Bias, RMSE and coverage")
            w.show_table(summary.runs(results), "study_runs", title="Samples, and why any failed")


def _table(results: Results, name: str, title: str) -> None:
    frame = once(results, name, partial(getattr(summary, name), results))
    columns: dict[str, Any] = {"kind": None}
    for column in frame.columns.drop("kind", errors="ignore"):
        heading, text = HEADINGS.get(column, ("±", ERROR_HELP))
        decimals = "%.3f" if frame[column].dtype.kind == "f" else None
        columns[column] = st.column_config.NumberColumn(heading, help=text, format=decimals)
    columns["term"] = st.column_config.TextColumn("Term")
    w.show_table(frame, f"study_{name}", title=title, columns=columns)
