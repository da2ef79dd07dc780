"""What the report and its supplement say."""

import re
from dataclasses import replace
from itertools import takewhile

import export_data
import numpy as np
import pandas as pd
import paper
import pytest
from export_data import NAMES, OPTIONS
from numpy.testing import assert_allclose

import inarlc
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Figure, Heading, Paragraph, Table, plain
from inarlc._output.report.formats import printed
from inarlc._output.report.sections.outline import WriteUp
from inarlc._studies.sweep import Sweep

PLAIN = {"id": "id", "time": "time", "count": "count", "classes": 1}


def write_up(fitted, **wording):
    return WriteUp(Analysis(Sweep({fitted.n_classes: fitted}), fitted.n_classes, **wording))


def words(blocks):
    return " ".join(plain(block.text) for block in blocks if isinstance(block, Paragraph))


def section(document, title):
    rest = document.blocks[document.blocks.index(Heading(title)) + 1 :]
    return list(takewhile(lambda block: not isinstance(block, Heading), rest))


def exhibit(found, name):
    return next(block for block in found.blocks if getattr(block, "name", "") == name)


@pytest.fixture(scope="module")
def study():
    return WriteUp(Analysis(export_data.comparison()._sweep, 2))


@pytest.fixture(scope="module")
def chosen(searched):
    return WriteUp(Analysis(searched._sweep, 1).finished())


def test_the_report_is_the_answer_and_a_draft_that_cites_its_few_exhibits(searched, chosen):
    report = chosen.report
    assert words(section(report, "Summary")) == searched.answer
    exhibits = [block.name for block in report.places()]
    assert exhibits == ["tried", "comparison", "classes", "trajectories"]
    for place in report.places().values():
        assert place in words(section(report, "Results"))
    assert "chosen from the data" in words(section(report, "Methods"))
    assert len(words(report.blocks).split()) < 800


@pytest.mark.parametrize("name", ["study", "chosen"])
def test_citations_and_references_match_and_no_sentence_is_said_twice(request, name):
    found = request.getfixturevalue(name)
    places = {*found.report.places().values(), *found.supplement.places().values()}
    cells = " ".join(map(plain, exhibit(found, "checklist").frame["answer"]))
    assert set(re.findall(r"(?:Table|Figure) S?\d+", words(found.blocks) + cells)) <= places
    *body, _ = re.split("(Akaike, H|Biernacki, C)", words(found.report.blocks), maxsplit=1)
    notes = " ".join(block.note for block in found.report.blocks if isinstance(block, Table))
    cited = re.findall(r"([A-Z]\w+)(?: and \w+| et al\.)?,? \(?((?:19|20)\d\d)\)", body[0] + notes)
    listed = [plain(work.text) for work in section(found.report, "References")]
    assert len(set(cited)) == len(listed) >= 6
    for author, year in cited:
        assert any(author in work and f"({year})" in work for work in listed)
    sentences = re.split(r"(?<=\.) ", body[0] + words(found.supplement.blocks[1:-2]))
    assert len(set(sentences)) == len(sentences)


def test_the_choice_of_model_has_what_referees_expect(searched, chosen):
    worded, table = exhibit(chosen, "comparison").worded.iloc[1], searched.table().iloc[1]
    assert (worded["SABIC"], worded["ICL"]) == (f"{table.sabic:,.1f}", f"{table.icl:,.1f}")
    assert worded["Lowest APP"] == f"{table.lowest_probability:.2f}"
    assert worded["Smallest n"] == str(searched[2].posterior()["class"].value_counts().min())
    assert "paper's" not in words(section(chosen.report, "Results"))


def test_a_choice_against_bic_and_weak_classification_are_admitted(searched, study):
    text = words(WriteUp(Analysis(searched._sweep, 2)).report.blocks)
    assert "which BIC did not recommend" in text
    assert f"was weak: entropy was {searched.table()['entropy'][1]:.2f} (below 0.80)" in text
    assert "classification was clear" in words(study.report.blocks)


def test_the_classes_have_their_members_mean_and_their_change(study):
    fit, table = export_data.comparison()[2], exhibit(study, "classes")
    data = export_data.study().merge(fit.posterior(), left_on="Élevé id", right_on="id")
    for c, members in data.groupby("class"):
        row, counts = table.frame.iloc[c - 1], data["<b>x</b>"]
        weights = data["weight"] * data[f"p{c}"]
        mean = np.average(counts, weights=weights)
        sd = np.average((counts - mean) ** 2, weights=weights) ** 0.5
        assert row["mean"] == pytest.approx(mean) and row["sd"] == pytest.approx(sd, rel=0.01)
        n = members["id"].nunique()
        assert table.worded["n (%)"][c - 1] == f"{n} ({100 * n / 117:.1f})"
    means = fit.trajectories().pivot(index="time", columns="class", values="mean")
    assert_allclose(table.frame["difference"], means.loc[5] - means.loc[1])
    assert (table.frame["lower"] < [-0.8, 4]).all() and (table.frame["upper"] > [-0.8, 4]).all()


def test_every_table_and_figure_with_limits_names_their_method(study):
    for table in study.tables:
        if "lower" in table.frame and "judged" not in table.frame:
            assert "Intervals: sandwich" in table.note and table.intervals == "sandwich", table.name
    for name in ("trajectories", "dummies", "rate_ratios", "odds"):
        (figure,) = (figure for figure in study.figures if figure.name == name)
        assert "Intervals: sandwich" in figure.chart.caption
    assert "members" not in [figure.name for figure in study.figures]


def test_the_draft_quotes_this_analysis(study):
    fit, text = export_data.comparison()[2], words(study.report.blocks)
    for phrase in (
        "585 observations of <b>x</b> from 117 subjects",
        "we set aside 3 without a weight",
        "weighted maximum likelihood",
        "linear in $a$",
        f"In Class 2 ({fit.classification()['share'][1]:.1%}), the mean rose",
        f"was {np.exp(fit.membership()['estimate'].iloc[1]):.2f} (95% CI",
    ):
        assert phrase in text
    assert re.findall(r"\d+ (?:random )?starts", text) == [f"{len(fit.starts())} starts"]


def test_the_draft_claims_only_what_was_done(epilepsy):
    def methods(data, **options):
        return words(write_up(paper.fit(data, **PLAIN, **options)._fitted).report.blocks)

    whole = methods(pd.concat([epilepsy, epilepsy[:2]]), duplicates="sum", membership=["trt"])
    assert "We added 2 rows" in whole
    assert not re.search(
        "set aside|missing counts|multinomial|chosen from the data|of count", whole
    )
    holed = methods(epilepsy.assign(age=epilepsy["age"][1:]), covariates=["age"])
    assert "did not use were 1 without a value of age" in holed
    assert "Subjects with missing counts contributed" in holed
    some = methods(epilepsy, where={"trt": epilepsy["trt"][0]}, exclude={"id": 17})
    assert f"only the records with trt = {epilepsy['trt'][0]}." in some
    assert "left out the records with certain ids." in some


def test_the_draft_admits_failed_checks(epilepsy):
    poor = paper.fit(epilepsy, family="poisson", autocorrelation=False, **PLAIN)
    text = words(section(write_up(poor._fitted).report, "Results"))
    assert re.search(r"departed from the model in the [^.]*dispersion", text)


def test_rates_have_a_round_unit_and_the_authors_own_words(epilepsy):
    data = epilepsy.assign(time=epilepsy["time"] + 1981, pop=50_000)
    fit = paper.fit(data, **PLAIN, exposure="pop")
    first = fit.trajectories()["mean"][0]
    usual = words(write_up(fit._fitted).report.blocks)
    assert "rate per 10,000 pop" in usual and f"{1e4 * first:.2f} in 1982" in usual
    found = write_up(fit._fitted, labels={"count": "deaths", "pop": "people"}, per=100_000)
    assert found.report.title == "Trajectories of deaths"
    assert f"{1e5 * first:.2f} in 1982" in words(found.report.blocks)
    assert exhibit(found, "classes").worded["First"][0] == f"{1e5 * first:.2f}"
    (facet,) = exhibit(found, "trajectories").chart.facets
    heights = {layer.mark: layer.values("y")[0] for layer in facet.layers}
    assert facet.y_label == "deaths per 100,000 people"
    assert heights["line"] == pytest.approx(1e5 * first)
    assert heights["points"] == pytest.approx(2 * data["count"][data["time"] == 1982].mean())


@pytest.mark.parametrize(
    ("wording", "message"),
    [
        ({"labels": "visits"}, "words for columns"),
        ({"labels": {"cuont": "visits"}}, "not a column of this analysis"),
        ({"labels": {"$a$": " "}}, "Give it some text"),
        ({"per": 0}, "a positive number"),
        ({"per": 1000}, "has no exposure"),
    ],
)
def test_bad_wording_is_explained(wording, message):
    with pytest.raises(inarlc.ModelError, match=message):
        write_up(export_data.fitted(), **wording)


def test_a_treatments_overall_effect_stands_beside_those_by_class():
    options = {"covariates": ["group"], "membership": [], "dummies": {}, "weights": None}
    fit = paper.fit(export_data.study(), classes=2, **OPTIONS | options).rename(NAMES)
    shares = fit.estimates().query("term == 'share'")["estimate"].to_numpy()
    treated, control = (
        fit.trajectories(at={"group": arm}).groupby("class")["mean"].sum() @ shares
        for arm in ("a", "@b")
    )
    found = write_up(fit._fitted)
    effect, overall, *by_class = printed(exhibit(found, "rate_ratios"))
    assert [column.header for column in by_class] == NAMES
    assert plain(effect.cells[0]) == "group a against @b"
    assert plain(overall.cells[0]).startswith(f"{treated / control:.2f} (")
    assert f"overall ratio of means was {treated / control:.2f}" in words(found.report.blocks)


def test_yes_or_no_gives_percentages_and_odds_ratios_and_or_more_needs_the_users_word(epilepsy):
    ordinal = PLAIN | {"family": "ordinal", "covariates": ["trt"]}
    fit = paper.fit(epilepsy.assign(count=(epilepsy["count"] > 4) * 1), **ordinal)
    found, first = write_up(fit._fitted), fit.trajectories()["mean"][0]
    text = words(found.report.blocks)
    assert f"{first:.1%} at time 1" in text and "The log odds" in text
    assert "the odds ratio was" in text and "rate ratio" not in text
    (facet,) = exhibit(found, "trajectories").chart.facets
    assert facet.y_label == "count (%)" and facet.layers[1].y[0] == pytest.approx(100 * first)
    capped = epilepsy.assign(count=epilepsy["count"].clip(upper=5))
    for said in (False, True):
        found = write_up(paper.fit(capped, **ordinal, top_coded=said)._fitted)
        texts = words(found.blocks), exhibit(found, "trajectories").chart.caption
        assert ["or more" in text for text in texts] == [said, said]


def test_each_finding_cites_the_exhibit_that_shows_it(study):
    text, places = words(study.report.blocks), study.supplement.places()
    for start, name in (("For group a", "odds_ratios"), ("The effect did", "effect_tests")):
        sentence = re.search(f"{start}.*?\\)\\.", text)[0]
        assert sentence.endswith(f"{places[exhibit(study, name)]}).")


def test_a_curve_with_a_hump_has_its_peak_among_the_classes():
    person, time = np.divmod(np.arange(500), 5)
    count = np.random.default_rng(0).poisson(8 * np.exp(-((time - 2) ** 2)))
    fit = paper.fit(pd.DataFrame({"id": person, "time": time, "count": count}), **PLAIN)
    peak = exhibit(write_up(fit._fitted), "classes").worded["Highest"][0]
    assert float(peak) == pytest.approx(count[time == 2].mean(), rel=0.05)


def test_a_doubt_leads_both_documents_and_its_advice_stays_out_of_the_draft():
    fitted = export_data.fitted()
    notice = inarlc.Notice("best_found_once", "One start found it.", True, "Try fewer classes.")
    found = write_up(fitted.reworded(solution=replace(fitted.solution, notices=(notice,))))
    assert "Doubtful fit." in words(section(found.report, "Summary"))
    assert "Doubtful fit." in words(found.supplement.blocks[:1])
    draft = words(found.report.blocks)
    assert draft.count("One start found it.") == 1 and "Try fewer" not in draft
    assert "Try fewer classes." in exhibit(found, "notices").frame["message"][0]


def test_a_part_that_cannot_be_made_is_named_and_blocks_nothing(monkeypatch):
    def impossible(*_):
        raise inarlc.ModelError("It cannot be done.")

    monkeypatch.setattr(
        "inarlc._output.report.sections.classification.separation_table", impossible
    )
    found = write_up(export_data.fitted())
    lack = "This export lacks part of the section 'Classification'. It cannot be done."
    assert found.omissions == [lack] and lack in words(found.report.blocks)
    assert isinstance(exhibit(found, "acf"), Figure)


@pytest.mark.parametrize(
    "options",
    [
        {"classes": 1, "shape": inarlc.polynomial(0), "dummies": {}},
        {"classes": 2, "shape": inarlc.per_wave(), "dummies": {}, "method": "quasi-em"},
        {"classes": 6, "shape": inarlc.bspline(2, knots=[2.5]), "starts": 1, "membership": []},
        {"classes": 2, "gaps": "elapsed", "covariates": ["score"], "strata": "group"},
        {"classes": 2, "count": ["<b>x</b>", "half"], "never_class": True},
    ],
)
def test_every_kind_of_model_gives_a_report_without_holes(options):
    data = export_data.study(40).assign(half=lambda table: table["<b>x</b>"] // 2)
    found = write_up(paper.fit(data, **OPTIONS | options)._fitted)
    tables = [block for block in found.blocks if isinstance(block, Table)]
    cells = [plain(cell) for table in tables for column in printed(table) for cell in column.cells]
    text = "|".join([words(found.blocks), *(table.note for table in tables), *cells])
    assert not re.search(r"\b(nan|None|inf)\b|  ", text) and not found.omissions
    assert len({table.name for table in found.tables}) == len(found.tables) > 12


@pytest.mark.parametrize(
    ("ends", "words"), [((2.5, None), "from 3"), ((None, 1), "up to 1"), ((1.5, 3), "2 to 3")]
)
def test_a_dummys_span_is_given_by_the_waves_in_it(epilepsy, ends, words):
    fit = paper.fit(
        epilepsy, dummies={"shift": inarlc.between(*ends)}, shape=inarlc.polynomial(1), **PLAIN
    )
    blocks = write_up(fit._fitted).report.blocks
    text = " ".join(plain(one.text) for one in blocks if isinstance(one, Paragraph))
    assert words in text[text.index("shift") - 60 :][:160]
