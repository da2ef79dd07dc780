"""The user's answers on how to read the other columns. They hold for every question asked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import Cure, DataError
from inarlc._spec.reading import missing_codes, written_codes

_BY_COLUMN = ("categorical", "numeric")
_QUESTIONS = ("profile", "crosstab", "membership_regression", "outcome", "survival", "leavers")


def _key(workspace: Workspace) -> str:
    return f"answers.{workspace.run and workspace.run.data.file_name}"


def answers(workspace: Workspace, fit: Fit, columns: Sequence[str | None]) -> dict[str, Any]:
    """The keywords for a question on these columns: those of the saved results, and any since."""
    asked = (record for record in fit.evidence if record.kind.name in _QUESTIONS)
    saved = [item for record in asked for item in record.arguments.items()]
    given = [(cure.option, cure.value) for cure in workspace.inputs.get(_key(workspace), ())]
    kinds: dict[str | None, str] = {}
    codes: list[Any] = []
    accepted: dict[str, None] = {}
    times: dict[str, Any] = {}
    for option, value in (*saved, *given):
        if option in _BY_COLUMN:
            kinds |= dict.fromkeys(value, option)
        elif option == "missing":
            codes += missing_codes(value)
        elif option == "accept":
            accepted |= dict.fromkeys(value)
        elif option == "at" and isinstance(value, Mapping):
            times |= value
    # A result records only the answers about its own columns, so Undo spares the others.
    codes = [code for code in codes if not isinstance(code, tuple) or code[0] in columns]
    keywords = {
        "missing": written_codes(missing_codes(codes)),
        "accept": [one for one in accepted if one.partition(":")[2] in ("", *columns)],
        "at": {name: at for name, at in times.items() if name in columns},
        **{kind: [name for name in columns if kinds.get(name) == kind] for kind in _BY_COLUMN},
    }
    return {option: value for option, value in keywords.items() if value}


def answer(workspace: Workspace, cure: Cure) -> None:
    workspace.inputs[_key(workspace)] = (*workspace.inputs.get(_key(workspace), ()), cure)


def _show_answers(workspace: Workspace, fit: Fit, *, key: str) -> None:
    """The answers so far, and a way to take back the last."""
    if not (given := workspace.inputs.get(_key(workspace), ())):
        return

    def undo() -> None:
        """Results that were read with it leave the report."""
        workspace.inputs[_key(workspace)] = given[:-1]
        last = _entries(given[-1].option, given[-1].value)
        last -= {entry for cure in given[:-1] for entry in _entries(cure.option, cure.value)}
        for kind in {record.kind for record in fit.evidence if record.kind.name in _QUESTIONS}:
            records, option = fit.evidence.of(kind), given[-1].option
            kept = (r for r in records if not last & _entries(option, r.arguments.get(option)))
            fit.evidence.replace(kind, kept)

    with w.row():
        words = f"Your answers: {'; '.join(cure.label for cure in given)}."
        st.caption(w.literal(words), width="content")
        st.button("Undo", key=f"{key}.undo", type="tertiary", icon=":material/undo:", on_click=undo)


def _entries(option: str, value: Any) -> set[Any]:
    if option == "missing":
        value = missing_codes(value or ())
    entries = value.items() if isinstance(value, Mapping) else value
    return {(option, entry) for entry in entries} if isinstance(entries, Iterable) else set()


def settle_columns(
    workspace: Workspace,
    fit: Fit,
    columns: Sequence[str],
    *,
    key: str,
    then: Callable[[], None] = lambda: None,
) -> dict[str, Any] | None:
    """Ask whatever is open about these columns, and let numbers be called categories or amounts.

    `then` follows a change. Returns each column's values, or None while a question is open.
    """
    _show_answers(workspace, fit, key=key)
    try:
        values = {name: fit.column(name, **answers(workspace, fit, [name])) for name in columns}
    except DataError as error:
        w.show_error(workspace, error, on_cure=partial(answer, workspace))
        return None
    toggles = st.container(horizontal=True, key=f"{key}_status")
    for name in (name for name, one in values.items() if _could_be_either(one)):

        def change(coded: bool, name: str = name) -> None:
            label = f"{name} holds {'categories' if coded else 'amounts'}"
            answer(workspace, Cure(label, _BY_COLUMN[not coded], [name]))
            then()

        w.bound(
            toggles.toggle,
            w.literal(f"{name} holds categories"),
            key=f"{key}.coded.{name}",
            value=values[name].dtype == "category",
            act=change,
            help="Each category is compared with the others. An amount has a mean, or one "
            "effect for each unit.",
        )
    return values


def _could_be_either(values: Any) -> bool:
    distinct = values.dropna().unique()
    return 2 < len(distinct) <= 20 and all(
        str(one).lstrip("-").removesuffix(".0").isdigit() for one in distinct
    )
