"""Design-based standard errors against R's survey package, version 4.1.1.

library(survey); options(survey.lonely.psu = "adjust")
d <- subset(read.csv("sample_data/survey_9626.csv"), id <= 600)
d$psu <- d$id %% 3; d$stratum <- d$id %% 7
lonely <- d; lonely$stratum[d$id %% 50 == 0] <- 7; lonely$psu[d$id %% 50 == 0] <- 0
designs <- list(
  svydesign(~psu, strata = ~stratum, weights = ~weight, data = d, nest = TRUE),
  svydesign(~psu, strata = ~stratum, weights = ~weight, data = lonely, nest = TRUE),
  svydesign(~id, strata = ~stratum, weights = ~weight, data = d),
  svydesign(~stratum, weights = ~weight, data = d))
for (design in designs) {
  m <- svyglm(count ~ time, design, family = quasipoisson(), control = list(epsilon = 1e-13))
  print(c(coef(m), SE(m), degf(design)), digits = 11)
}
svymean(~true_class, svydesign(~psu, strata = ~stratum, weights = ~weight, nest = TRUE,
                               data = lonely[!duplicated(lonely$id), ]))
"""

import paper
import pytest
from evidence_data import LINEAR
from numpy.testing import assert_allclose
from scipy import stats

BOTH = {"strata": "stratum", "cluster": "psu"}


def poisson(survey, lonely, **options):
    data = survey[survey["id"] <= 600]
    data = data.assign(psu=data["id"] % 3, stratum=data["id"] % 7)
    if lonely:
        data.loc[data["id"] % 50 == 0, ["stratum", "psu"]] = [7, 0]
    options |= {"family": "poisson", "autocorrelation": False, "weights": "weight"}
    return paper.fit(data, classes=1, **LINEAR, **options)


@pytest.mark.parametrize("method", ["ml", "quasi-em"])
@pytest.mark.parametrize(
    ("lonely", "design", "se", "df"),
    [
        (False, BOTH, [0.047669275934, 0.009288394908], 14),
        (True, BOTH, [0.046573013619, 0.008891140052], 14),
        (False, {"strata": "stratum"}, [0.049148958843, 0.009299104031], 593),
        (False, {"cluster": "stratum"}, [0.014861977616, 0.009388760915], 6),
    ],
)
def test_one_poisson_class_is_svyglm(survey, method, lonely, design, se, df):
    result = poisson(survey, lonely, method=method, **design)
    table = result.estimates().head(2)
    assert_allclose(table["estimate"], [1.1091423043, -0.057524554778], rtol=1e-6)
    assert_allclose(table["se"], se, rtol=1e-6)
    assert_allclose(table["upper"] - table["estimate"], stats.t.ppf(0.975, df) * table["se"])
    assert lonely == any(notice.code == "single_cluster_strata" for notice in result.notices)


def test_one_class_profile_is_svymean(survey):
    table = poisson(survey, True, **BOTH).profile("true_class", numeric=["true_class"])
    assert_allclose(table[["estimate", "se"]].iloc[0], [2.4088439307, 0.059097538102])
