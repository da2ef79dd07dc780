"""The pieces that pages are built from."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

import pandas as pd
import streamlit as st

from inarlc._control import Control
from inarlc._dashboard.jobs import Job, explained
from inarlc._dashboard.navigation import PAGES, script
from inarlc._dashboard.state import Workspace, once
from inarlc._errors import Cure, InarlcError, Notice
from inarlc._estimation.solution import Fitted
from inarlc._output.chart import Chart
from inarlc._output.marks import doubt
from inarlc._output.screen import to_plotly
from inarlc._output.tables import to_csv

IMAGE_TYPES = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}


class _Halt(Exception):
    """The rest of the page, or of a guarded section, cannot be drawn yet."""


def literal(text: object) -> str:
    """Markdown that shows `text` as typed. Use it wherever the user's words may appear.

    Only a code span stops links, images, formulas and emoji alike. The page's style sheet
    sets code spans like the words around them.
    """
    words = " ".join(str(text).splitlines())
    if re.fullmatch(r"[^\W\d_](?:[^\W_]|[ ,;%'()]|[.:](?= |$))*", words):
        return words
    fence = "`" * (1 + max(map(len, re.findall("`+", words)), default=0))
    return f"{fence} {words} {fence}" if words.strip() else ""


def halt() -> NoReturn:
    """End the page here. Unlike `st.stop`, this still draws the sidebar."""
    raise _Halt


@contextmanager
def guarded(workspace: Workspace) -> Iterator[None]:
    """Show any error inside as a plain message, and go on with the page."""
    try:
        yield
    except _Halt:
        pass
    except Exception as error:
        show_error(workspace, explained(error))


def show_error(
    workspace: Workspace, error: InarlcError, *, on_cure: Callable[[Cure], None] | None = None
) -> None:
    """The message, and a button for each cure. By default a cure changes the model's options."""
    st.error(literal(error), icon=":material/error:")
    show_cures(workspace, error.cures, on_cure)


def show_cures(
    workspace: Workspace, cures: Sequence[Cure], on_cure: Callable[[Cure], None] | None = None
) -> None:
    if cures:
        with st.container(horizontal=True):
            for cure in cures:
                st.button(
                    literal(cure.label),
                    icon=":material/healing:",
                    on_click=on_cure or partial(_apply_cure, workspace),
                    args=(cure,),
                )


def _apply_cure(workspace: Workspace, cure: Cure) -> None:
    workspace.options[cure.option] = cure.value


def show_notices(notices: Iterable[Notice]) -> None:
    for notice in sorted(notices, key=lambda notice: not notice.serious):
        if notice.serious:
            st.warning(literal(notice.message), icon=":material/warning:")
        else:
            st.info(literal(notice.message), icon=":material/info:")


def preset(key: str, value: Any) -> None:
    """Give the next widget with this key its value.

    Setting it on every run would wipe out half-typed text. But on arriving at a page it must be
    set even if it looks right, because the key may still stand for the last page's widget.
    """
    state = st.session_state
    if state.get("arriving") or key not in state or state[key] != value:
        state[key] = value


def kept(
    workspace: Workspace,
    widget: Callable[..., Any],
    label: str,
    *,
    key: str,
    default: Any = None,
    into: dict[str, Any] | None = None,
    **arguments: Any,
) -> Any:
    """A widget whose value survives a page change and a refresh.

    The value lives in `workspace.inputs[key]`, or in `into` under the last dotted part of
    `key`; set it there to change the widget. A value that is not among `options` gives way
    to `default`.
    """
    values, name = (workspace.inputs, key) if into is None else (into, key.rpartition(".")[2])
    value = values.get(name, default)
    if "options" in arguments:
        options = arguments["options"] = list(arguments["options"])
        if isinstance(default, list):
            value = [item for item in value or () if item in options]
        elif value not in options:
            value = default
    preset(key, value)

    def keep() -> None:
        new = st.session_state[key]
        # A choice whose wording has changed can come back from the browser as its old wording.
        if not (isinstance(new, str) and new not in arguments.get("options", [new])):
            values[name] = new

    result = widget(label, key=key, on_change=keep, **arguments)
    if name in values:
        values[name] = result
    return result


@contextmanager
def folded(workspace: Workspace, label: str, *, key: str) -> Iterator[bool]:
    """A guarded section that remembers being open. It yields whether it is, to save the work."""
    preset(key, workspace.inputs.get(key, False))
    section = st.expander(
        label, key=key, on_change=lambda: workspace.inputs.update({key: st.session_state[key]})
    )
    with section, guarded(workspace):
        yield bool(section.open)


def download(label: str, make: Callable[[], bytes], file_name: str, mime: str, **more: Any) -> None:
    """A download made only on click. `make` cannot see the session: bind its arguments."""
    more = {"key": f"download.{file_name}", "icon": ":material/download:", **more}
    st.download_button(label, make, file_name, mime, on_click="ignore", **more)


def _heading(title: str) -> None:
    st.markdown(f"**{literal(title)}**" if title else "", width="stretch")


def show_chart(chart: Chart, name: str, **layout: Any) -> None:
    """A figure with its title, caption and downloads. `name` names the files, once a page.

    `layout` adjusts Plotly's, such as its height.
    """
    dark = st.context.theme.type == "dark"

    def draw() -> Any:
        figure = to_plotly(chart, dark=dark)
        figure.update_layout(font={"family": '"Source Sans", sans-serif', "size": 13.5})
        return figure.update_layout(**layout)

    with st.container(gap="xxsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            _heading(chart.title)
            for kind, mime in IMAGE_TYPES.items():
                make = partial(_image, chart, kind)
                download(kind.upper(), make, f"{name}.{kind}", mime, type="tertiary")
        st.plotly_chart(
            once(chart, ("plotly", dark, *layout.items()), draw),
            theme=None,
            key=f"chart.{name}",
            config={"displayModeBar": False},
            alt=chart.title,
        )
        if chart.caption:
            st.caption(literal(chart.caption))


def _image(chart: Chart, kind: str) -> bytes:
    from inarlc._output.paper import to_image

    return to_image(chart, kind)


def show_table(
    frame: pd.DataFrame,
    name: str,
    *,
    title: str = "",
    caption: str = "",
    columns: Mapping[str, Any] | None = None,
    full: pd.DataFrame | None = None,
    **arguments: Any,
) -> Any:
    """A table with its download, which holds `full` if the screen shows only part of that.

    `columns` is Streamlit's column configuration. Other decimals are shown to three places.
    """
    decimals = {
        str(column): st.column_config.NumberColumn(format="%.3f")
        for column in frame.select_dtypes("floating")
        if (frame[column].dropna() % 1 != 0).any()
    }
    shown, config = frame.copy(deep=False), {**decimals, **(columns or {})}
    for column, look in config.items():
        # Streamlit's own percentages have a ragged number of decimals, or are cut, not rounded.
        kind = look.get("type_config", {}) if isinstance(look, dict) else {}
        if kind.get("format") == "percent" and column in frame:
            shown[column] = 100 * frame[column]
            config[column] = number(look["label"], "%.1f%%", look["help"])
    with st.container(gap="xxsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            _heading(title)
            make = partial(_csv, frame if full is None else full, st.session_state.get("doubt", ""))
            download("CSV", make, f"{name}.csv", "text/csv", type="tertiary")
        selection = st.dataframe(
            shown,
            hide_index=True,
            column_config=config,
            placeholder="",
            **arguments,
        )
        if caption:
            st.caption(literal(caption))
    return selection


def _csv(frame: pd.DataFrame, warning: str) -> bytes:
    return to_csv(frame.assign(warning=warning) if warning else frame)


def number(label: str, format: str, help: str) -> Any:
    """A table's numeric column, with a sentence on what it means."""
    return st.column_config.NumberColumn(label, format=format, help=help)


def job_button(
    workspace: Workspace,
    label: str,
    *,
    key: str,
    title: str,
    work: Callable[[Control], Any],
    disabled: bool = False,
    **arguments: Any,
) -> Any:
    """A button that starts `work` in the background, then its progress, error or result."""

    def start() -> None:
        workspace.start(key, title, work)

    st.button(
        label,
        key=f"start.{key}",
        disabled=workspace.busy(key) or disabled,
        on_click=start,
        **arguments,
    )
    return show_job(workspace, key)


def show_job(workspace: Workspace, key: str) -> Any:
    """A job's progress or error. Returns its result, or None while there is none."""
    job = workspace.jobs.get(key)
    if job is None:
        return None
    st.session_state.setdefault("jobs_shown", set()).add(key)
    if job.running:
        progress(job, key)
        return None
    if job.error:
        show_error(workspace, job.error)
    elif job.stopped and job.result is None:
        st.info("Stopped before anything had finished.", icon=":material/stop_circle:")
    return job.result


@st.fragment(run_every=0.4)
def progress(job: Job, key: str) -> None:
    """Progress, time left and Stop. The whole page is redrawn when the job ends."""
    if job.wait(0.3 if job.stopped else 0):
        st.rerun()
    with st.container(border=True, gap="xsmall"):
        st.progress(job.fraction, f"**{literal(job.title)}**")
        with st.container(horizontal=True, vertical_alignment="center"):
            status = f"{job.message}{_time_left(job.seconds_left)}"
            st.caption("Stopping…" if job.stopped else literal(status), width="stretch")
            st.button("Stop", key=f"stop.{key}", on_click=job.stop, disabled=job.stopped)


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if seconds < 90:
        return f" · about {max(1, round(seconds))} s left"
    return f" · about {seconds / 60:.0f} min left"


def link(name: str, label: str | None = None) -> None:
    title, icon, _ = PAGES[name]
    st.page_link(script(name), label=label or f"Go to {title}", icon=f":material/{icon}:")


def next_step(name: str, label: str) -> None:
    """The link that ends a page."""
    with st.container(key="next_step"):
        link(name, f"Next: {label}")


def need_data(workspace: Workspace) -> pd.DataFrame:
    """The long table. Without one, say so, link to the Data page and end this page."""
    chosen = all(workspace.options.get(role) for role in ("id", "time", "count"))
    if workspace.frame is None or not chosen:
        st.info("This page needs data. Open a file or a sample first.", icon=":material/info:")
        with st.container(key="next_step"):
            link("data")
        halt()
    return workspace.frame


def need_fit(workspace: Workspace, *, data: bool = False) -> "Fitted":
    """The chosen fit, under the choice of class count and whatever casts doubt on it.

    Without a fit, or without its data if the page needs them, say so and end the page.
    """
    fitted = workspace.fitted
    if fitted is None:
        if workspace.busy("fit"):
            show_job(workspace, "fit")
            halt()
        need_data(workspace)
        st.info("This page needs a fitted model. Run one first.", icon=":material/info:")
        with st.container(key="next_step"):
            link("model")
        halt()
    st.session_state["doubt"] = doubt(fitted)  # The page's tables carry it into their files.
    choose_classes(workspace)
    show_staleness(workspace)
    show_notices(notice for notice in fitted.solution.notices if notice.serious)
    if data:
        _ = fitted.panel  # Raises, with the cure, for a project saved without its data.
    return fitted


def choose_classes(workspace: Workspace) -> None:
    """The class count that every result page follows."""
    run = workspace.run
    if run is None:
        return
    key = f"classes.{run.number}"
    preset(key, workspace.chosen)
    best = run.recommendation.classes
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Classes", width="content", help="Every page follows it. ★ is recommended.")
        st.segmented_control(
            "Classes",
            sorted(run.sweep.fits),
            format_func=lambda count: f"{count} ★" if count == best else str(count),
            required=True,
            key=key,
            on_change=lambda: workspace.choose(run, st.session_state[key]),
            label_visibility="collapsed",
        )
        st.caption(literal(run.title), width="stretch")


def show_staleness(workspace: Workspace) -> None:
    if changed := workspace.staleness():
        st.warning(
            f"The {changed} have changed since this was fitted. These results are for the "
            f"earlier {changed}; press Run on the Model page to bring them up to date.",
            icon=":material/history:",
        )


def counted(number: int, noun: str) -> str:
    """Such as "1 class", "2 classes" or "1,200 starts"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")
