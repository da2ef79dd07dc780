"""Each option beyond the paper's, through the command line, project, report and script."""

import io
import re
import runpy
import shlex
import sys

import numpy as np
import pandas as pd
import paper
import pytest
from export_data import words
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc.__main__ import main
from inarlc._output.export.bundle import Bundle
from inarlc._output.report.analysis import Analysis
from inarlc._spec import OPTIONS

pytestmark = pytest.mark.usefixtures("few_envelopes")
LINEAR = inarlc.polynomial(1)
COLUMNS = {"id": "id", "time": "time", "count": "count", "classes": 2, "starts": 2}
# The options, and the flags that give them.
MODELS = {
    "levels": (
        {"random_level": True, "correlation": "soft", "shape": LINEAR},
        "--random-level --correlation soft --degree 1",
    ),
    "slopes": (
        {"random_slope": True, "classes": 1, "shape": LINEAR, "where": {"arm": 1}},
        "--random-slope --classes 1 --degree 1 --where arm=1",
    ),
    "ceiling": (
        {
            "count": "capped",
            "top_coded": True,
            "shape": LINEAR,
            "exclude": {"id": [5, 7]},
        },
        "--count capped --top-coded --degree 1 --exclude id=5 id=7",
    ),
    "zeros": (
        {"zero_inflation": LINEAR, "never_class": True, "family": "poisson", "shape": LINEAR},
        "--zero-degree 1 --never-class --family poisson --degree 1",
    ),
    "power": ({"family": "negbinp", "shape": LINEAR}, "--family negbinp --degree 1"),
    "terms": (
        {
            "interactions": ["arm"],
            "shared": ["arm", "phi"],
            "shape": [inarlc.polynomial(2), LINEAR],
            "drop_copies": True,
            "time_since_first": True,
        },
        "--interactions ARM --shared arm phi --degree 2,1 --drop-copies --time-since-first",
    ),
    "dropout": (
        {"dropout": "previous", "followed_until": "last", "shape": LINEAR},
        "--dropout previous --followed-until last --degree 1",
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
    data.assign(last=4, capped=count.clip(max=4))[(time < 3) | (person % 5 > 0)].to_csv(
        path, index=False
    )
    return path


def fit_of(file, name):
    return paper.fit(inarlc.read(file), **COLUMNS | MODELS[name][0])


def test_every_option_beyond_the_papers_is_tried_here():
    tried = {name for options, *_ in MODELS.values() for name in options}
    assert {name for name, option in OPTIONS.items() if option.widens} <= tried


@pytest.mark.parametrize("name", MODELS)
def test_it_survives_every_way_out_and_back(file, name, tmp_path, monkeypatch, capsys):
    fit, (_, flags) = fit_of(file, name), MODELS[name]
    roles = "--id id --time time --count count --classes 2 --starts 2 --model paper"
    roles += " --intervals sandwich"
    assert main(["fit", str(file), *roles.split(), *shlex.split(flags)]) == 0
    assert f"{fit.loglik:.3f}" in capsys.readouterr().out

    for data in (False, True):
        fit.save(tmp_path / "saved", data=data)
        again = inarlc.load(tmp_path / "saved")
        for table in ("estimates", "trajectories", "verdicts"):
            assert_frame_equal(getattr(again, table)(), getattr(fit, table)(), check_exact=True)
        bundle = Bundle(Analysis(again._alone(), fit.n_classes))
        if not data:
            text = words(bundle.write_up.report.blocks + bundle.write_up.supplement.blocks)
            assert bundle.write_up.tables and not bundle.omissions
            assert not re.search(r"\b(nan|None|inf|withheld)\b|  ", text)
    assigned = pd.read_stata(io.BytesIO(bundle.assignments_as("dta")), convert_categoricals=False)
    assigned = assigned[assigned["excluded"] == ""]
    assert_allclose(assigned[fit.posterior().columns], fit.posterior(), atol=1e-12)

    (tmp_path / "analysis.py").write_bytes(bundle.script())
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(file)])
    assert_frame_equal(runpy.run_path(tmp_path / "analysis.py")["estimates"], fit.estimates())


def test_bootstrap_intervals_are_labelled_kept_and_repeated(file, tmp_path, monkeypatch):
    alone = paper.compare(inarlc.read(file), **COLUMNS, shape=LINEAR)
    fit = alone.bootstrap(2, replications=39, seed=2)[2]
    fit.save(tmp_path / "saved", data=False)
    again = inarlc.load(tmp_path / "saved")
    assert_frame_equal(again.estimates(), fit.estimates(), check_exact=True)
    assert_frame_equal(again.stability(), fit.stability(), check_exact=True)
    bundle = Bundle(Analysis(again._alone(), 2))
    assert b"bootstrap percentiles" in bundle.files("tables")["tables/estimates.csv"]()
    (tmp_path / "analysis.py").write_bytes(bundle.script())
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(file)])
    assert_frame_equal(runpy.run_path(tmp_path / "analysis.py")["estimates"], fit.estimates())


def test_a_refit_is_repeated_from_the_fit_that_it_began_with(file, tmp_path, monkeypatch):
    first = paper.fit(inarlc.read(file), **COLUMNS, shape=LINEAR).rename(["Low", "High"])
    fit = first.refit(dummies={"end": [4]}).refit(shape=[inarlc.polynomial(0), LINEAR])
    fit.save(tmp_path / "saved")
    bundle = Bundle(Analysis(inarlc.load(tmp_path / "saved")._alone(), 2, (fit._alone(),)))
    (tmp_path / "analysis.py").write_bytes(bundle.script())
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(file)])
    ran = runpy.run_path(tmp_path / "analysis.py")
    assert_frame_equal(ran["estimates"], fit.estimates(), check_exact=True)
    assert ran["other_1"].loglik == fit.loglik and ran["fit"].names == ("Low", "High")
