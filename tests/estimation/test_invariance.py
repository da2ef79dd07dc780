"""What must not change a fit."""

import numpy as np
import pandas as pd
import paper
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc

OPTIONS = {"id": "id", "time": "time", "count": "count", "weights": "w", "classes": 3, "starts": 4}


@pytest.fixture(scope="module")
def visits(scenario1):
    weight = np.random.default_rng(0).uniform(0.5, 2, 501)
    return scenario1.assign(w=weight[scenario1["id"]]).sample(frac=0.9, random_state=0)


@pytest.fixture(
    scope="module",
    params=[
        {"shape": inarlc.polynomial(3), "gaps": "elapsed"},
        {"shape": inarlc.bspline(2, df=3)},
        {"shape": inarlc.natural_spline(2), "method": "quasi-em"},
    ],
    ids=["cubic", "bspline", "natural"],
)
def case(request, visits):
    options = OPTIONS | request.param
    return options, paper.fit(visits, **options, threads=2)


def test_threads_and_row_order_change_no_digit(visits, case):
    options, fit = case
    other = paper.fit(visits.sample(frac=1, random_state=1), **options, threads=1)
    for table in ("estimates", "posterior", "starts"):
        assert_frame_equal(getattr(fit, table)(), getattr(other, table)(), check_exact=True)


def test_weight_units_do_not_matter(visits, case):
    options, fit = case
    other = paper.fit(visits.assign(w=visits["w"] * 1000), **options)
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert_frame_equal(fit.estimates(), other.estimates(), rtol=1e-6)


def test_blank_rows_do_not_matter(visits, case):
    options, fit = case
    missed = visits.drop_duplicates("id").assign(time=9.0, count=np.nan)
    other = paper.fit(pd.concat([visits, missed, visits[:5] * np.nan]), **options)
    assert other.loglik == fit.loglik
    assert_frame_equal(fit.trajectories(), other.trajectories())


def test_calendar_years_fit_as_well(visits, case):
    options, fit = case
    other = paper.fit(visits.assign(time=visits["time"] + 2000), **options)
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    columns = ["mean", "lower", "upper"]
    assert_allclose(other.trajectories()[columns], fit.trajectories()[columns], rtol=1e-6)


def test_a_curve_does_not_depend_on_its_grid(case):
    fit = case[1]
    alone = fit.trajectories([1.1])
    among = fit.trajectories([0.3, 1.1, 1.9]).query("time == 1.1").reset_index(drop=True)
    assert_frame_equal(alone, among)


def test_new_data_are_classified_as_the_fitted_were(visits, case):
    fit = case[1]
    some = visits.query("id > 480").drop(columns="w")
    assert_frame_equal(fit.posterior(some), fit.posterior()[480:].reset_index(drop=True))


def test_a_whole_weight_is_the_subject_repeated(epilepsy):
    options = OPTIONS | {"classes": 2}
    twice = epilepsy["id"] % 3 == 0
    weighted = paper.fit(epilepsy.assign(w=1 + twice), **options)
    copies = epilepsy[twice].assign(id=lambda rows: rows["id"] + 100)
    repeated = paper.fit(pd.concat([epilepsy, copies]).assign(w=1), **options)
    assert_allclose(weighted.estimates()["estimate"], repeated.estimates()["estimate"], atol=1e-7)
    assert weighted.loglik / 59 == pytest.approx(repeated.loglik / repeated.n_subjects)


def test_a_fit_does_not_depend_on_the_range_it_is_in(visits):
    among = paper.compare(visits, **OPTIONS | {"classes": [2, 3]})[3]
    assert_frame_equal(among.estimates(), paper.fit(visits, **OPTIONS).estimates())
