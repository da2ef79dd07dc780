"""Figures and tables, each with its download."""

import mimetypes
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd
import streamlit as st

from inarlc import Fit, Separation
from inarlc._dashboard.shared.typed import write_numbers
from inarlc._dashboard.shared.widgets.messages import literal, row
from inarlc._output.charts.chart import Chart
from inarlc._output.charts.screen import to_plotly
from inarlc._output.tables import to_csv
from inarlc._phrases import counted, listed

_LETTER, _MARGINS = 6.6, 22  # pixels in a table's cell
_ROWS_UNSCROLLED = 40

# Plotly is slow to check a figure, so each is kept for as long as its chart is.
_figures: WeakKeyDictionary[Chart, dict[Any, Any]] = WeakKeyDictionary()


def download(label: str, make: Callable[[], bytes], file_name: str, *_: str, **look: Any) -> None:
    """A download made only on click. `make` cannot see the session: bind its arguments."""
    look = {"key": f"download.{file_name}", "icon": ":material/download:", **look}
    mime = mimetypes.guess_type(file_name)[0]
    st.download_button(label, make, file_name, mime, on_click="ignore", **look)


def _download_csv(table: Callable[[], pd.DataFrame], name: str, warning: str) -> None:
    def make() -> bytes:
        return to_csv(table().assign(warning=warning) if warning else table())

    download("CSV", make, f"{name}.csv", type="tertiary")


def show_chart(
    chart: Chart, name: str, numbers: Callable[[], pd.DataFrame] | None = None, **layout: Any
) -> None:
    """A figure with its title, caption and downloads. `name` names the files, once a page.

    `numbers` gives the table behind it, to download. `layout` adjusts Plotly's, such as its height.
    """
    dark = st.context.theme.type == "dark"
    drawn, look = _figures.setdefault(chart, {}), (dark, *layout.items())
    if look not in drawn:
        figure = to_plotly(replace(chart, warning=""), dark=dark)
        figure.update_layout(font={"family": '"Source Sans", sans-serif', "size": 13.5})
        drawn[look] = figure.update_layout(**layout)
    with st.container(gap="xxsmall"):
        with row(wrap=True):
            with row(gap="xsmall"):
                st.markdown(f"**{literal(chart.title)}**", width="content")
                if chart.warning:  # The page gives the doubts in full, so a badge is enough.
                    why = literal(chart.warning)
                    st.badge("Doubtful", icon=":material/warning:", color="orange", help=why)
            if numbers:
                _download_csv(numbers, name, st.session_state["doubt"])
            for kind in ("png", "svg", "pdf"):
                make = partial(_image, chart, kind)
                download(kind.upper(), make, f"{name}.{kind}", type="tertiary")
        config = {"displayModeBar": False}
        st.plotly_chart(
            drawn[look], theme=None, key=f"chart.{name}", config=config, alt=chart.title
        )
        if chart.caption:
            st.caption(literal(chart.caption))


def _image(chart: Chart, kind: str) -> bytes:
    from inarlc._output.charts.paper import to_image

    return to_image(chart, kind)


def show_table(
    frame: pd.DataFrame,
    name: str,
    *,
    title: str = "",
    caption: str = "",
    columns: Mapping[str, Any] | None = None,
    full: pd.DataFrame | None = None,
    warning: str | None = None,
    **arguments: Any,
) -> Any:
    """A table with its download, which holds `full` if the screen shows only part of that.

    `columns` is Streamlit's column configuration, in which None hides a column. The download
    carries `warning`, by default that of the fit which the page is about.
    """
    shown, config = frame.copy(deep=False), dict(columns or {})
    config |= _text_widths(frame, config)
    for column, look in config.items():
        # Streamlit's own percentages have a ragged number of decimals, or are cut, not rounded.
        kind = look.get("type_config", {}) if isinstance(look, dict) else {}
        if kind.get("format") == "percent" and column in frame:
            shown[column] = 100 * frame[column]
            config[column] = number(look["label"], "%.1f%%", look["help"])
    # With few columns, stretching would leave a number nearer the next column's heading.
    wide = sum(config.get(column, "") is not None for column in frame) > 6
    arguments.setdefault("height", "content" if len(frame) <= _ROWS_UNSCROLLED else 420)
    arguments |= {"width": "stretch" if wide else "content", "hide_index": True, "placeholder": ""}
    with st.container(gap="xxsmall"):
        with row():
            st.markdown(f"**{literal(title)}**" if title else "", width="stretch")
            warning = st.session_state["doubt"] if warning is None else warning
            _download_csv(lambda: frame if full is None else full, name, warning)
        selection = st.dataframe(shown, column_config=config, **arguments)
        if caption:
            st.caption(literal(caption))
    return selection


def _text_widths(frame: pd.DataFrame, config: Mapping[str, Any]) -> dict[str, Any]:
    """Room for each column's longest text. Streamlit measures a few rows once, and no more."""
    sized = {}
    for column in map(str, frame.select_dtypes(["object", "string"])):
        look = config.get(column, column)
        look = {"label": look} if isinstance(look, str) else look
        if look is not None and not look.get("width") and len(frame):
            texts = [look.get("label") or column, *frame[column].head(1000).dropna()]
            longest = max(len(str(text)) for text in texts)
            sized[column] = {**look, "width": round(_LETTER * longest + _MARGINS)}
    return sized


def with_names(fit: Fit, frame: pd.DataFrame) -> pd.DataFrame:
    """With each class's name beside its number."""
    frame = frame.copy()
    if "class" in frame:
        names = frame["class"].map(dict(enumerate(fit.names, 1)))
        frame.insert(list(frame.columns).index("class") + 1, "class_name", names)
    return frame


def number(label: str | None, format: str, help: str | None = None) -> Any:
    """A table's numeric column, with a sentence on what it means."""
    return st.column_config.NumberColumn(label, format=format, help=help)


def show_indices(found: Separation, n_classes: int) -> None:
    """The separation indices of a fit or a population."""
    with st.container(horizontal=True):
        st.metric(
            "Separation (PDI)",
            f"{found.pdi:.2f}",
            help="Polytomous discrimination index. Take one subject from each class: this is the "
            "chance that a class's own member gets the highest probability of that class.",
        )
        st.metric(
            "Separation (APC)",
            f"{found.apc:.2f}",
            help="All-pairwise c-statistic. Take subjects from two different classes: this is the "
            "chance that their probabilities put them the right way round.",
        )
    st.caption(
        f"1 is perfect; guessing gives a PDI of {1 / n_classes:.2f} and an APC of 0.50. "
        f"Monte Carlo standard errors: {found.pdi_error:.4f} and {found.apc_error:.4f}."
    )


def show_reading(numbers: Sequence[float]) -> None:
    """How a typed list was understood, to go under its field."""
    if numbers:
        words = listed([write_numbers([number]) for number in numbers])
        st.caption(f"Read as {counted(len(numbers), 'number')}: {words}.")


def run_script(code: str, name: str) -> None:
    """Run our own JavaScript in the browser, taking no room. It must hold no text of the user's."""
    with st.sidebar.container(key=f"hidden_{name}"):
        st.html(f"<script>{code}</script>", unsafe_allow_javascript=True)
