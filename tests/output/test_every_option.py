"""Each option beyond the paper's, through the command line, project, report and script."""

import io
import re
import runpy
import shlex
import sys
import zipfile

import numpy as np
import pandas as pd
import paper
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import inarlc
from inarlc.__main__ import main
from inarlc._analysis.estimates import trajectories
from inarlc._output.charts.figures import fit_chart
from inarlc._output.export.bundle import Bundle
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Paragraph, plain
from inarlc._output.report.methods import draft_methods
from inarlc._output.report.results import draft_results
from inarlc._spec import OPTIONS

LINEAR = inarlc.polynomial(1)
COLUMNS = {"id": "id", "time": "time", "count": "count", "classes": 2, "starts": 2}
# The options, the flags that give them, and words that the report must then have.
MODELS = {
    "levels": (
        {"random_level": True, "correlation": "soft", "shape": LINEAR},
        "--random-level --correlation soft --degree 1",
        ["lasting levels had a standard deviation σ", "α had no ceiling"],
    ),
    "zeros": (
        {"zero_inflation": LINEAR, "never_class": True, "family": "poisson", "shape": LINEAR},
        "--zero-degree 1 --never-class --family poisson --degree 1",
        ["Each period was quiet", "was zero throughout"],
    ),
    "terms": (
        {
            "interactions": ["arm"],
            "shared": ["arm", "phi"],
            "shape": [inarlc.polynomial(2), LINEAR],
            "drop_copies": True,
            "time_since_first": True,
        },
        "--interactions ARM --shared arm phi --degree 2,1 --drop-copies --time-since-first",
        ["We held the effect of arm and φ equal", "quadratic for Class 1 and linear for Class 2"],
    ),
    "dropout": (
        {"dropout": "previous", "followed_until": "last", "shape": LINEAR},
        "--dropout previous --followed-until last --degree 1",
        ["Dropout was modelled jointly", "chance of leaving at each wave after a count of zero"],
    ),
    "counts": (
        {
            "count": ["count", "other count"],
            "exposure": {"other count": "days"},
            "covariates": ["arm"],
            "shape": LINEAR,
            "dropout": True,
        },
        "--count 'count,other count' --exposure 'other count=days' --covariates arm --degree 1 "
        "--dropout",
        ["fitted rate of other count per unit of days", "the rate ratio of other count was"],
    ),
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """Simulated: a tenth never have events, and the rest are low or high, with a drug effect."""
    rng, (person, time) = np.random.default_rng(3), np.divmod(np.arange(400), 5)
    level = rng.choice([0, 2, 9], 80, p=[0.1, 0.5, 0.4]) * rng.lognormal(0, 0.3, 80)
    count = rng.poisson(level[person] * np.exp(-0.2 * (person % 2) * time))
    data = pd.DataFrame({"id": person, "time": time, "count": count, "arm": person % 2})
    data["days"] = rng.uniform(1, 2, 400)
    data["other count"] = pd.Series(rng.poisson(data["days"] * level[person])).where(person > 2)
    path = tmp_path_factory.mktemp("wider") / "trial.csv"
    data.assign(last=4)[(time < 3) | (person % 5 > 0)].to_csv(path, index=False)
    return path


def fit_of(file, name):
    return paper.fit(inarlc.read(file), **COLUMNS | MODELS[name][0])


def test_every_option_of_the_second_format_is_tried_here():
    tried = {name for options, *_ in MODELS.values() for name in options}
    assert {name for name, option in OPTIONS.items() if option.widens} <= tried


@pytest.mark.parametrize("name", MODELS)
def test_it_survives_every_way_out_and_back(file, name, tmp_path, monkeypatch, capsys):
    fit, (_, flags, phrases) = fit_of(file, name), MODELS[name]
    roles = "--id id --time time --count count --classes 2 --starts 2"
    assert main(["fit", str(file), *roles.split(), *shlex.split(flags)]) == 0
    assert f"{fit.loglik:.3f}" in capsys.readouterr().out

    for data in (False, True):
        fit.save(tmp_path / "saved", data=data)
        assert b'"version":2' in zipfile.ZipFile(tmp_path / "saved").read("project.json")
        again = inarlc.load(tmp_path / "saved")
        for table in ("estimates", "trajectories", "verdicts"):
            assert_frame_equal(getattr(again, table)(), getattr(fit, table)(), check_exact=True)
        bundle = Bundle(Analysis(again._alone(), 2))
        text = " ".join(plain(b.text) for b in bundle.document.blocks if isinstance(b, Paragraph))
        assert bundle.tables and not bundle.omissions
        assert not re.search(r"\b(nan|None|inf)\b|  ", text)
        assert [phrase for phrase in phrases if phrase not in text] == []
    assigned = pd.read_stata(io.BytesIO(bundle.assignments_as("dta")), convert_categoricals=False)
    assert_allclose(assigned[fit.posterior().columns], fit.posterior(), atol=1e-12)

    (tmp_path / "analysis.py").write_bytes(bundle.script())
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(file)])
    assert_frame_equal(runpy.run_path(tmp_path / "analysis.py")["estimates"], fit.estimates())


def drawn(chart, mark, facet):
    return [layer for layer in chart.facets[facet].layers if layer.mark == mark]


def test_the_spread_of_subjects_is_the_lognormals(file):
    fit = fit_of(file, "levels")
    sigma = fit.estimates().query("term == 'sigma'")["estimate"].iloc[1]
    chart = fit_chart(fit._fitted, "spread")
    (mean,), (outer, inner) = drawn(chart, "line", 1), drawn(chart, "band", 1)
    levels = stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2))
    assert_allclose(outer.upper, mean.y * levels.ppf(0.9))
    assert_allclose(inner.lower, mean.y * levels.ppf(0.25))


def test_bootstrap_intervals_are_labelled_kept_drawn_and_repeated(file, tmp_path, monkeypatch):
    alone = paper.compare(inarlc.read(file), **COLUMNS, shape=LINEAR)
    fit = alone.bootstrap(2, replications=39, seed=2)[2]
    fit.save(tmp_path / "saved", data=False)
    again = inarlc.load(tmp_path / "saved")
    assert_frame_equal(again.estimates(), fit.estimates(), check_exact=True)
    assert_frame_equal(again.stability(), fit.stability(), check_exact=True)
    bundle = Bundle(Analysis(again._alone(), 2))
    notes = {table.name: table.note for table in bundle.tables}
    charts = {figure.name: figure.chart for figure in bundle.figures}
    labelled = [notes[name] for name in ("classes", "means", "estimates", "trajectories")]
    for text in (*labelled, charts["trajectories"].caption, again.summary()):
        assert "bootstrap percentiles" in text
    assert b"bootstrap percentiles" in bundle.files("tables")["tables/estimates.csv"]()
    (faint,) = drawn(charts["stability"], "paths", 0)
    assert np.isnan(faint.y).sum() == len(fit._fitted.solution.resamples.tables)
    (tmp_path / "analysis.py").write_bytes(bundle.script())
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(file)])
    assert_frame_equal(runpy.run_path(tmp_path / "analysis.py")["estimates"], fit.estimates())


def test_the_continuum_is_one_answer_in_the_plot_the_draft_and_the_checklist(file, capsys):
    both = paper.compare(inarlc.read(file), **COLUMNS | {"classes": [1, 2]}, shape=LINEAR)
    row = both.continuum().iloc[0]
    bundle = Bundle(Analysis(both._sweep, 2))
    (chart,) = (figure.chart for figure in bundle.figures if figure.name == "bic")
    (line,) = drawn(chart, "dashed", 0)
    assert list(line.y) == [row["continuum_bic"]] * 2
    (checklist,) = (table.frame for table in bundle.tables if table.name == "checklist")
    assert row["conclusion"] in checklist.set_index("item")["answer"]["6a"]
    assert row["conclusion"] in draft_results(bundle.analysis)[0].text
    assert b"comparison.continuum()" in bundle.script()
    flags = "--id id --time time --count count --classes 1-2 --starts 2 --degree 1 --continuum"
    assert main(["fit", str(file), *flags.split(), "--bootstrap", "39"]) == 0
    printed = capsys.readouterr().out
    assert row["conclusion"] in printed and "bootstrap percentiles" in printed


def test_a_refit_is_repeated_from_the_fit_that_it_began_with(file, tmp_path, monkeypatch):
    first = paper.fit(inarlc.read(file), **COLUMNS, shape=LINEAR).rename(["Low", "High"])
    fit = first.refit(dummies={"end": [4]}).refit(shape=[inarlc.polynomial(0), LINEAR])
    fit.save(tmp_path / "saved")
    bundle = Bundle(Analysis(inarlc.load(tmp_path / "saved")._alone(), 2, (fit._alone(),)))
    methods = " ".join(plain(paragraph.text) for paragraph in draft_methods(bundle.analysis))
    assert "from the classes of an earlier model" in methods and "random starts" not in methods
    (tmp_path / "analysis.py").write_bytes(bundle.script())
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(file)])
    ran = runpy.run_path(tmp_path / "analysis.py")
    assert_frame_equal(ran["estimates"], fit.estimates(), check_exact=True)
    assert ran["other_1"].loglik == fit.loglik and ran["fit"].names == ("Low", "High")


def test_dropout_is_drawn_and_told_beside_the_plain_fit(file):
    fit = paper.fit(inarlc.read(file), **COLUMNS, shape=LINEAR)
    table = fit.dropout_sensitivity().set_index(["model", "term", "class"]).sort_index()["estimate"]
    bundle = Bundle(Analysis(fit._alone(), 2))
    (chart,) = (figure.chart for figure in bundle.figures if figure.name == "dropout_sensitivity")
    assert_allclose(drawn(chart, "dashed", 0)[1].y, table["dropout", "mean", 2])
    assert_allclose(drawn(chart, "line", 0)[1].y, table["plain", "mean", 2])
    shares = [table[model, "share"] for model in ("plain", "dropout")]
    assert_allclose(drawn(chart, "errorbars", 1)[0].y, [100 * one.iloc[0] for one in shares])
    draft = " ".join(plain(paragraph.text) for paragraph in draft_results(bundle.analysis))
    assert any(f"share was from {a:.1%} to {b:.1%}" in draft for a, b in zip(*shares, strict=True))


def test_each_arm_has_its_own_curve(file):
    fit = fit_of(file, "terms")
    lines = drawn(fit_chart(fit._fitted, "by", column="arm"), "line", 1)
    assert [line.label for line in lines] == ["arm = 0", "arm = 1"]
    for arm, line in enumerate(lines):
        expected = trajectories(fit._fitted, line.x, at={"arm": arm}).query("`class` == 2")
        assert_allclose(line.y, expected["mean"])
    with pytest.raises(inarlc.ModelError, match="Choose from 'arm'"):
        fit.plot("by", column="age")
