"""Drives the dashboard without a browser."""

import io
from dataclasses import replace
from functools import cache
from unittest import mock

import pandas as pd
from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

import inarlc
from inarlc._dashboard.shared import fitting, registry, widgets  # noqa: F401
from inarlc._dashboard.shared.navigation import ROOT

EPILEPSY = {
    "id": "id",
    "time": "time",
    "count": "count",
    "shape": inarlc.polynomial(1),
    "starts": 4,
}
PAPER = {"model": "paper", "intervals": "sandwich"}
# The checks, and pages made ready in advance, take seconds. A test that wants them says so.
# The widgets are imported first, so that their button for the checks still works.
BACKGROUND = {name: getattr(fitting, name) for name in ("finish", "prepare_pages")}
fitting.finish = fitting.prepare_pages = lambda *arguments: None
# Every new app would search all the installed packages again.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


class Unfolded(dict):
    """A workspace's inputs in which every section is open, and every switch on."""

    def get(self, key, default=None):
        return super().get(key, default is False or default)


def with_background_work(monkeypatch):
    """As in real use, the followed fit is finished and its pages are prepared."""
    for name, function in BACKGROUND.items():
        monkeypatch.setattr(fitting, name, function)


def open_app():
    """A new browser on the Data page, and its workspace."""
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120).run()
    assert not app.exception
    return app, workspace_of(app)


def workspace_of(app):
    return registry.find(app.session_state["token"], app.session_state["browser"])


def refreshed(app):
    """What a refresh leaves: the address and the browser's cookie, and nothing else."""
    again = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    again.query_params["w"] = app.session_state["token"]
    again.session_state["browser"] = app.session_state["browser"]
    return again.run()


def visit(app, name):
    return app.switch_page(f"pages/{name}.py").run()


def widget(app, key):
    """The widget with this key, in whichever edition the page now has."""
    return next(node for node in app if (getattr(node, "key", "") or "").split("~")[0] == key)


def unfold(app, workspace, *keys):
    workspace.inputs.update(dict.fromkeys(keys, True))
    return app.run()


def problems(app):
    """The text of every error on the page."""
    return [element.value for element in (*app.exception, *app.error)]


def text_of(elements):
    return " ".join(element.value for element in elements)


def words(app):
    """All the prose on the page."""
    kinds = app.subheader, app.markdown, app.caption, app.info, app.success, app.warning
    return " ".join(map(text_of, kinds))


def table_with(app, column):
    return next(table.value for table in app.dataframe if column in table.value)


def downloads(app):
    """For each download button on the page, by its file's name, what makes the file."""
    with mock.patch("streamlit.download_button") as button:
        app.run()
    return {call.args[2]: call.args[1] for call in button.call_args_list}


def downloaded(app, name):
    """The table that the page offers as this CSV file."""
    return pd.read_csv(io.BytesIO(downloads(app)[f"{name}.csv"]()))


def curves_shown(app):
    """The numbers behind the curves on the Trajectories page."""
    return downloaded(visit(app, "trajectories"), "trajectories")


def press(app, workspace, label):
    """Press a button, wait for the work that it starts, and draw the page again."""
    next(button for button in app.button if button.label == label).click().run()
    finish(workspace)
    assert all(job.error is None for job in workspace.jobs.values())
    assert not problems(app.run())


def doubted(workspace, notice):
    """Give the followed fit this notice alone."""
    run = workspace.run
    fitted = run.comparison[workspace.chosen]._fitted
    fitted = replace(fitted, solution=replace(fitted.solution, notices=(notice,)))
    run.comparison = run.comparison.with_fit(inarlc.Fit(fitted))


def load_sample(workspace, file_name, classes=(1, 2), **options):
    """With the paper's model and the sandwich, unless the options say otherwise."""
    frame = pd.read_csv(ROOT / "sample_data" / file_name)
    workspace.load(frame, file_name, PAPER | options, classes)


def finish(workspace):
    """Wait for every job, and for those that they start."""
    while workspace.busy():
        for job in workspace.jobs.values():
            assert job.wait(300)


def run_fit(workspace, defaults=False):
    """Run, as the paper's model with the sandwich unless these are set or `defaults` is true."""
    if not defaults and (unset := PAPER.keys() - workspace.options.keys()):
        workspace.set(**{name: PAPER[name] for name in unset})
    job = fitting.start_fit(workspace)
    finish(workspace)
    assert job.error is None
    return job.result
