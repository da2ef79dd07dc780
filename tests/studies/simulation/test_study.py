import io
import itertools
import json
import threading
import zipfile
from contextlib import suppress
from unittest.mock import patch

import numpy as np
import pandas as pd
import paper
import pytest
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.populations.sample_table import fit_options, sample_table
from inarlc._cli import main
from inarlc._studies.simulation import replication
from inarlc._studies.simulation import run as engine
from inarlc._studies.simulation.plan import make_plan

# The higher class comes first, so every fit must be relabelled.
ARGUMENTS = {
    "times": [0, 1, 2, 3],
    "shares": [0.3, 0.7],
    "means": [[4, 7], [1, 0.7]],
    "alpha": 0.3,
    "phi": 1.8,
}
TWO = inarlc.Population(**ARGUMENTS)
SMALL = {"subjects": [60, 120], "replications": 4, "starts": 2}


def same(a, b):
    for name in ("table", "parameters", "runs"):
        assert_frame_equal(getattr(a, name)(), getattr(b, name)(), check_exact=True)


@pytest.fixture(scope="module", autouse=True)
def one_separation_for_each_population():
    """Simulating it takes longer than most of these studies."""
    known, simulate = {}, engine.quick_separation

    def remembered(truth, control):
        return known.get(truth) or known.setdefault(truth, simulate(truth, control))

    with patch.object(engine, "quick_separation", remembered):
        yield


@pytest.fixture(scope="module")
def small():
    return inarlc.study(TWO, threads=1, **SMALL)


@pytest.fixture
def fits(monkeypatch):
    """The sample size of each fit that a study makes."""
    sizes, estimate = [], replication.estimate

    def counted(spec, panel, *others, **options):
        sizes.append(panel.n_subjects)
        return estimate(spec, panel, *others, **options)

    monkeypatch.setattr(replication, "estimate", counted)
    return sizes


def test_a_true_model_is_recovered():
    study = inarlc.study(TWO, subjects=600, replications=60, starts=2)
    row, table = study.table().iloc[0], study.parameters()
    assert row["pdi"] == pytest.approx(study.separation.pdi, abs=0.003)
    assert 0.92 < row["coverage"] < 0.975
    assert (table["bias"].abs() < 4 * table["bias_error"]).all()
    assert (table["width"] / table["rmse"]).between(2.8, 5.2).all()
    assert study.notices == ()


def test_the_tables_are_what_the_public_functions_give_one_sample_at_a_time():
    plan = make_plan(TWO._truth, {"starts": 2})
    errors, hits, eeds = [], [], []
    truth = TWO.parameters()["value"].to_numpy()
    for number in range(1, 6):
        sample, seed = replication.draw(plan, 300, number)
        data = sample_table(plan.truth.spec, sample.panel, sample.classes)
        fit = paper.fit(data, classes=2, starts=2, seed=seed, **fit_options(plan.truth.spec))
        found = fit.estimates().sort_values("class", ascending=False, kind="stable")
        errors.append(found["estimate"].to_numpy() - truth)
        hits.append((found["lower"] <= truth) & (truth <= found["upper"]))
        labels = data.groupby("id")["true_class"].first()
        eeds.append(inarlc.pdi(labels, fit.posterior()[["p2", "p1"]]))
    study = inarlc.study(TWO, subjects=300, replications=5, starts=2)
    table = study.parameters().query("kind != 'mean'")
    for column, expected in {
        "bias": np.mean(errors, axis=0),
        "bias_error": np.std(errors, axis=0, ddof=1) / np.sqrt(5),
        "rmse": np.sqrt(np.mean(np.square(errors), axis=0)),
        "coverage": np.mean(hits, axis=0),
    }.items():
        assert table[column].to_numpy() == pytest.approx(expected, abs=1e-4)
    row = study.table().iloc[0]
    assert (row["pdi"], row["coverage"]) == pytest.approx((np.mean(eeds), np.mean(hits)), abs=1e-4)


@pytest.mark.parametrize(
    ("population", "terms"),
    [
        ({"sigma": 0.4, "tau": 0.4, "rho": 0.3}, {"sigma", "tau", "rho"}),
        ({"cuts": [0, 1, 2.5], "phi": 1, "means": [[2, 2.5], [0.4, 0.3]]}, {"cut", "alpha"}),
    ],
    ids=["slopes", "ordinal"],
)
def test_slopes_and_ordinal_counts_are_recovered(population, terms):
    population = inarlc.Population(**ARGUMENTS | {"times": range(6)} | population)
    table = inarlc.study(population, subjects=500, replications=3, starts=1).parameters()
    assert terms | {"coefficient", "mean"} <= set(table["kind"]) and (table["fits"] == 3).all()
    means = table.query("kind == 'mean'")
    assert (means["bias"].abs() < 0.15 * means["truth"]).all() and table["coverage"].mean() > 0.85


def test_a_count_model_of_ordinal_counts_is_scored_on_means_and_shares():
    ordinal = inarlc.Population(times=range(4), shares=[1, 1], means=[[0.3], [1.6]], cuts=[0, 1])
    study = inarlc.study(ordinal, subjects=100, replications=1, starts=1, family="poisson")
    assert set(study.parameters()["kind"]) == {"mean", "share"}
    with pytest.raises(inarlc.ModelError, match="no ceiling"):
        inarlc.study(TWO, subjects=100, family="ordinal")


def test_labels_are_matched_by_the_best_permutation():
    rng = np.random.default_rng(0)
    for _ in range(50):
        true, fitted = rng.random((2, 4, 3))
        orders = map(list, itertools.permutations(range(4)))
        best = min(orders, key=lambda order: ((fitted[order] - true) ** 2).sum())
        partner, link = replication.match(true, fitted)
        assert partner.tolist() == best
        assert (link == np.eye(4)[best].T).all()


def test_spare_and_missing_classes_join_the_nearest():
    two, three = np.array([[1.0], [9.0]]), np.array([[8.0], [1.0], [5.5]])
    partner, link = replication.match(two, three)
    assert (partner.tolist(), link.tolist()) == ([1, 0], [[0, 1], [1, 0], [0, 1]])
    partner, link = replication.match(three, two)
    assert (partner.tolist(), link.tolist()) == ([1, 0, -1], [[0, 1, 0], [0.5, 0, 0.5]])


def test_threads_and_other_sizes_change_nothing(small):
    same(small, inarlc.study(TWO, threads=3, **SMALL))
    alone = inarlc.study(TWO, subjects=120, replications=2, starts=2).runs()
    assert alone["loglik"].tolist() == small.runs().query("subjects == 120")["loglik"][:2].tolist()
    other = inarlc.study(TWO, subjects=120, replications=2, starts=2, seed=1).runs()
    assert not set(other["loglik"]) & set(alone["loglik"])


def test_a_stopped_study_resumes_past_a_torn_line(small, tmp_path, fits):
    stop = threading.Event()
    with inarlc.watch(progress=lambda done, _: done > 0.45 and stop.set(), stop=stop, threads=1):
        stopped = inarlc.study(TWO, folder=tmp_path, **SMALL)
    assert "Only 4 of 8" in stopped.summary()
    path = tmp_path / "replications.jsonl"
    path.write_bytes(path.read_bytes()[:-40])
    same(small, inarlc.study(TWO, folder=tmp_path, **SMALL))
    assert len(fits) == 4 + 5
    same(small, inarlc.study(TWO, folder=tmp_path, **SMALL))
    assert len(fits) == 9
    inarlc.study(TWO, folder=tmp_path, subjects=[60, 80], replications=1, starts=2)
    assert fits[9:] == [80]


def test_a_study_resumes_from_an_earlier_one_of_its_own_plan_only(small, fits):
    inarlc.study(TWO, resume=small, **SMALL | {"replications": 5})
    assert sorted(fits) == [60, 120]
    inarlc.study(TWO, resume=small, subjects=60, replications=1, starts=2, seed=1)
    assert len(fits) == 3


@pytest.mark.parametrize(
    ("population", "model", "signature", "targets"),
    [
        ({}, {}, "c05bc1f064959dd5", 16),
        ({"dropout": 0.1}, {"family": "poisson", "method": "quasi-em"}, "6f89f3e37139e977", 14),
        ({"sigma": 0.4, "quiet": 0.1}, {"random_level": False}, "3a174bff0729dcb6", 18),
        (
            {"dropout": [0.1, 0.2], "correlation": "soft"},
            {"gaps": "elapsed"},
            "e44d54e519b0a132",
            18,
        ),
    ],
)
def test_saved_folders_keep_their_signatures(population, model, signature, targets):
    """A folder resumes only if these are as they were when it was written."""
    plan = make_plan(inarlc.Population(**ARGUMENTS, **population)._truth, model)
    assert (plan.fingerprint()[:16], len(plan.targets)) == (signature, targets)
    assert (plan.spec.model, plan.spec.intervals) == ("paper", "sandwich")


def test_a_study_states_its_population():
    leaving = inarlc.Population(**ARGUMENTS, dropout=0.15)
    study = inarlc.study(leaving, subjects=60, replications=1, starts=1)
    assert dict(study.settings().to_numpy())["chance of dropout after each wave"] == "0.15"
    again = inarlc.Population(**json.loads(json.dumps(study.request))["population"])
    assert inarlc.simulate(again, subjects=50).equals(inarlc.simulate(leaving, subjects=50))


def test_another_studys_folder_is_refused_and_left_alone(tmp_path):
    options = {"subjects": 60, "replications": 1, "starts": 1, "folder": tmp_path}
    inarlc.study(TWO, **options)
    before = (tmp_path / "replications.jsonl").read_bytes()
    for population, change in [
        (TWO, {"seed": 1}),
        (TWO, {"method": "quasi-em"}),
        (inarlc.Population(**{**ARGUMENTS, "phi": 1.9}), {}),
        (inarlc.Population(**ARGUMENTS, dropout=0.1), {}),
    ]:
        with pytest.raises(inarlc.ProjectError, match="different study"):
            inarlc.study(population, **options, **change)
    assert (tmp_path / "replications.jsonl").read_bytes() == before
    with pytest.raises(inarlc.ProjectError, match=r"(?i)choose a(nother)? folder"):
        inarlc.study(TWO, subjects=60, folder=tmp_path / "replications.jsonl")


def test_failed_fits_are_counted_and_shown(monkeypatch, small):
    estimate, calls = replication.estimate, itertools.count()

    def unlucky(spec, panel, *others, **options):
        if panel.n_subjects == 60 or next(calls) == 0:
            raise inarlc.FitError("No start gave an estimate.")
        return estimate(spec, panel, *others, **options)

    monkeypatch.setattr(replication, "estimate", unlucky)
    study = inarlc.study(TWO, threads=1, **SMALL)
    assert study.table()["failed"].tolist() == [4, 1]
    assert study.table()["pdi"][1] == pytest.approx(small.runs()["pdi"][5:].mean())
    assert set(study.parameters()["fits"]) == {0, 3}
    assert study.runs()["message"].tolist() == ["No start gave an estimate."] * 5 + [""] * 3
    assert "5 of 8 fits failed" in study.summary()
    assert study.smallest(0.5) == 120
    for kind in ("eed", "bias", "coverage"):
        assert "Some fits failed" in study.plot(kind).to_json()


def test_a_class_that_nobody_drew_is_reported():
    rare = inarlc.Population(**{**ARGUMENTS, "shares": [1e-9, 1]})
    study = inarlc.study(rare, subjects=30, replications=2, starts=1)
    assert "study_class_absent" in [notice.code for notice in study.notices]
    assert study.smallest(0.1) is None


def test_a_wrong_model_is_scored_on_what_it_can_estimate():
    options = {"subjects": 500, "replications": 6, "starts": 2}
    flat = inarlc.study(
        TWO, shape=inarlc.polynomial(0), family="poisson", autocorrelation=False, **options
    )
    assert set(flat.parameters()["kind"]) == {"share", "mean"}
    assert "study_poor_coverage" in [notice.code for notice in flat.notices]
    curved = inarlc.study(TWO, shape=inarlc.polynomial(2), **options).parameters()
    assert curved.query("term == 'time^2'")["truth"].tolist() == [0, 0]
    assert inarlc.study(TWO, classes=1, **options).table()["pdi"][0] == pytest.approx(0.5)


def test_bic_finds_the_count_under_the_true_model_and_not_under_poisson():
    options = {"subjects": 400, "replications": 4, "starts": 2, "bic_classes": range(1, 4)}
    assert inarlc.study(TWO, **options).table()["bic_correct"][0] == 1
    wrong = inarlc.study(TWO, family="poisson", autocorrelation=False, **options)
    assert wrong.table()["bic_correct"][0] == 0
    assert wrong.runs()["chosen"].tolist() == [3] * 4


def test_one_class_has_bias_and_coverage_but_no_eed():
    one = inarlc.Population(times=[1, 2, 3], shares=[1], means=[[2, 3]], alpha=0.3, phi=2)
    study = inarlc.study(one, subjects=200, replications=3, starts=1)
    assert study.separation is None
    assert study.parameters()["term"][:4].tolist() == ["intercept", "time", "alpha", "phi"]
    with pytest.raises(inarlc.ModelError, match="One class"):
        study.plot("eed")


def test_the_smallest_size_that_reaches_an_eed(small):
    eed = small.table()["apc"]
    assert small.smallest(eed.min(), index="apc") == 60
    assert small.smallest(eed.max(), index="apc") == [60, 120][eed.argmax()]
    assert small.smallest(eed.max() + 1e-9, index="apc") is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subjects": []}, "at least one"),
        ({"subjects": "200"}, "whole number"),
        ({"subjects": [3]}, "10 or more"),
        ({"replications": 0}, "replications"),
        ({"strata": "x"}, "no option 'strata'"),
        ({"covariates": ["age"]}, "no 'age' as covariates"),
        ({"bic_classes": [3, 4]}, "true number"),
        ({"bic_classes": True}, "list class counts"),
    ],
)
def test_bad_studies_are_refused(options, message):
    with pytest.raises(inarlc.ModelError, match=message):
        inarlc.study(TWO, **{"subjects": 50, **options})


def command(*arguments):
    try:
        return main(["study", *map(str, arguments)]) or 0
    except SystemExit as end:
        return end.code


def test_the_command_gives_the_librarys_numbers_and_resumes(small, tmp_path, capsys, fits):
    (tmp_path / "two.json").write_text(json.dumps(ARGUMENTS))
    for _ in range(2):
        options = ["--subjects", 60, 120, "--replications", 4, "--starts", 2]
        assert command(tmp_path / "two.json", *options, "--out", tmp_path / "out") == 0
        assert capsys.readouterr().out == small.summary() + "\n"
    assert len(fits) == 8
    assert len((tmp_path / "out" / "runs.csv").read_text("utf-8").splitlines()) == 9


def test_the_commands_folder_may_start_with_a_tilde_and_loses_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    quick = ["II", "--subjects", 40, "--replications", 1, "--starts", 1, "--out"]
    assert command(*quick, "~/x") == 0
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert len(list(tmp_path.glob("home/x/*"))) == 5
    (tmp_path / "summary.csv").write_text("mine")
    assert command(*quick, ".") == 2 and (tmp_path / "summary.csv").read_text() == "mine"


def test_ctrl_c_leaves_the_tables_of_what_had_finished(tmp_path, monkeypatch):
    estimate, calls = replication.estimate, itertools.count()

    def interrupted(*arguments, **options):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return estimate(*arguments, **options)

    monkeypatch.setattr(replication, "estimate", interrupted)
    with suppress(KeyboardInterrupt):
        command("II", "--subjects", 40, "--starts", 1, "--threads", 1, "--out", tmp_path)
    rows = (tmp_path / "runs.csv").read_text("utf-8").splitlines()
    assert len(rows) == 3 and "unfinished" in rows[1]


def test_the_command_takes_a_scenario_or_a_project(tmp_path, capsys):
    quick = ["--subjects", 80, "--replications", 1, "--starts", 1]
    model = ["--family", "poisson", "--no-autocorrelation", "--degree", 2, "--classes", 3]
    assert command("II", "--phi", 1.25, *quick, *model) == 0
    assert "φ 1.25\nFitted: 3 classes; quadratic; Poisson; no auto" in capsys.readouterr().out
    data = inarlc.simulate(TWO, subjects=200)
    found = paper.compare(data, id="id", time="time", count="count", classes=[1, 2], starts=3)
    found.save(tmp_path / "mine.inarlc")
    assert command(tmp_path / "mine.inarlc", *quick) == 0
    assert "Fitted model\nFitted: 2 classes" in capsys.readouterr().out


@pytest.mark.parametrize("content", [None, "{", "[1]", '{"times": [1, 2]}', '{"speed": 1}'])
def test_the_command_explains_a_bad_population_file(tmp_path, capsys, content):
    if content:
        (tmp_path / "bad.json").write_text(content)
    assert command(tmp_path / "bad.json", "--subjects", 50) == 2
    assert "bad.json" in capsys.readouterr().err


def test_its_zip_has_its_table_and_each_figure(small):
    archive = zipfile.ZipFile(io.BytesIO(small.to_zip()))
    table = pd.read_csv(archive.open("study/summary.csv"))
    assert_frame_equal(table[list(small.table())], small.table(), check_dtype=False)
    assert {f"study/{kind}.pdf" for kind in small.charts()} <= set(archive.namelist())
