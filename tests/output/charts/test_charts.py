"""The two renderers, the palette and the standard figures."""

import html
import io
from dataclasses import replace
from itertools import combinations
from typing import get_args
from xml.etree import ElementTree

import export_data
import numpy as np
import pandas as pd
import paper
import pytest
from export_data import HOSTILE
from matplotlib import font_manager
from numpy.testing import assert_allclose
from PIL import Image
from scipy import stats

import inarlc
from inarlc._analysis.estimates import trajectories
from inarlc._output.charts import fonts, marks, palette
from inarlc._output.charts.chart import Chart, Facet, Layer, Mark
from inarlc._output.charts.figures import fit_chart, fit_kinds, sweep_chart
from inarlc._output.charts.findings import ratios_chart
from inarlc._output.charts.models import bic_lines
from inarlc._output.charts.paper import Drawing, to_image
from inarlc._output.charts.screen import to_plotly
from inarlc._output.report.sections.curves import course
from inarlc._studies.answer import all_fits

# Linear RGB as seen with protanopia, deuteranopia and tritanopia (Machado and others, 2009).
VISIONS = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def linear(colour):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    return np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)


def lab(rgb):
    x, y, z = np.cbrt(XYZ @ np.clip(rgb, 0, 1) / XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def layers(chart, mark, facet=0):
    return [a for a in chart.facets[facet].layers if a.mark == mark and np.size(a.x)]


def test_twelve_colours_differ_in_every_vision_and_show_on_both_backgrounds():
    colours = [linear(palette.colour(place)) for place in range(12)]
    for vision in VISIONS:
        seen = [lab(np.dot(vision, colour)) for colour in colours]
        assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 15
    brightness = np.array(colours) @ XYZ[1] + 0.05
    assert (1.05 / brightness).min() > 2
    assert (brightness / (linear("#0e1117") @ XYZ[1] + 0.05)).min() > 2.7


def test_names_arrive_as_typed_in_both_renderers():
    lines = tuple(Layer("line", [0, 1], [i, i], colour=i, label=n) for i, n in enumerate(HOSTILE))
    facet = Facet(lines, "$b$", "$\\nonsense$", "<a href='x'>y</a>", {0.0: "$c$", 1.0: "&amp;"})
    chart = Chart("", (facet,), warning="Doubtful <i>")
    svg = ElementTree.fromstring(to_image(chart, "svg"))
    texts = {node.text for node in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert {*HOSTILE, "$b$", facet.x_label, facet.y_label, "$c$", "&amp;", chart.warning} <= texts
    figure = to_plotly(chart)
    shown = [trace.name for trace in figure.data if trace.showlegend]
    assert [html.unescape(name) for name in shown] == HOSTILE
    everything = [*shown, figure.layout.title.text, figure.layout.yaxis.title.text]
    assert not set("<$") & set("".join(everything))


def test_a_letter_that_no_font_has_gets_one_plain_warning():
    chart = Chart("", (Facet((Layer("line", [0, 1], [0, 1], label="a\U0010fff0"),)),))
    with pytest.warns(UserWarning, match="No font on this computer") as caught:
        assert "a\U0010fff0" in to_image(chart, "svg").decode()
    assert len(caught) == 1


def test_a_font_installed_since_matplotlib_made_its_list_is_found(monkeypatch):
    listed = font_manager.fontManager.ttflist
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [f.fname for f in listed])
    older = [font for font in listed if font.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", older)
    monkeypatch.setattr(fonts, "_sought", set())
    fonts._font_with.cache_clear()
    assert fonts._font_with("\U0001d49c") is None
    assert fonts.shortfall(["\U0001d49c"]) == ""


def test_odds_ratios_are_on_log_axes_with_ticks_however_narrow():
    table = pd.DataFrame({"class": 2, "by": ["a", "b"], "estimate": [1.01, 30]})
    table = table.assign(lower=[1.002, 0.2], upper=[1.02, 4000])
    for facet in ratios_chart(export_data.fitted(), table, "by", "", "", "").facets:
        assert facet.y_log and 1 in facet.y_ticks and 3 <= len(facet.y_ticks) <= 7


def test_the_worst_fit_does_not_flatten_the_bic_plot():
    fits = {"classes": [1, 2, 3, 4], "bic": [8000.0, 2020, 2000, 2004]}
    chart = bic_lines(pd.DataFrame(fits).assign(model="", doubtful=False, best=False))
    assert_allclose(layers(chart, "line+points")[0].y, [6000, 20, 1, 4])
    assert chart.facets[0].y_log and chart.facets[0].y_ticks[1] == "0 to 1"


def test_the_bic_plot_has_a_line_for_the_base_model_and_for_each_rival(searched):
    sweep = searched._sweep
    tried, chart = all_fits(sweep).query("not dropped"), sweep_chart(sweep, "bic", 1)
    lines = layers(chart, "line+points")
    assert len(lines) == tried["model"].nunique() > 1
    assert lines[0].label.startswith("The base model")
    gap = tried["bic"][tried["paper"]].min() - tried["bic"].min()
    assert np.nanmin(lines[0].y) == pytest.approx(gap)
    assert list(layers(chart, "ring")[0].y) == [1]


def test_the_spread_of_subjects_is_the_lognormals(searched):
    fit = searched[1]
    sigma = fit.estimates().query("term == 'sigma'")["estimate"].item()
    chart = fit_chart(fit._fitted, "spread")
    (mean,), (outer, inner) = layers(chart, "line"), layers(chart, "band")
    levels = stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2))
    assert_allclose(outer.upper, mean.y * levels.ppf(0.9))
    assert_allclose(inner.lower, mean.y * levels.ppf(0.25))


def test_each_arm_has_its_own_curve_and_each_resample_its_own_path(epilepsy):
    columns = {"id": "id", "time": "time", "count": "count"}
    fit = paper.fit(epilepsy, **columns, classes=1, covariates="trt", interactions="trt")
    lines = layers(fit.chart("by", column="trt"), "line")
    for arm, line in zip(sorted(epilepsy["trt"].unique()), lines, strict=True):
        assert line.label == f"trt = {arm}"
        assert_allclose(line.y, fit.trajectories(times=line.x, at={"trt": arm})["mean"])
    with pytest.raises(inarlc.ModelError, match="Choose from 'trt'"):
        fit.plot("by", column="age")
    resampled = fit.bootstrap(replications=39)
    assert np.isnan(layers(resampled.chart("stability"), "paths")[0].y).sum() == 39
    assert "bootstrap percentiles of 39" in resampled.chart().caption


def test_curves_have_no_bands_until_their_intervals_are_worked_out():
    fitted = export_data.fitted()
    pending = replace(fitted, spec=replace(fitted.spec, intervals="auto"))
    chart = fit_chart(pending, "trajectories")
    assert len(layers(chart, "line")) == 2 and not layers(chart, "band")
    assert "not yet worked out" in chart.caption and "bands" not in chart.caption


def test_years_do_not_collide_in_small_panels_and_names_are_all_kept():
    line, names = (
        Layer("line", [1982, 2012], [0, 1]),
        {1982.0 + 4 * n: "no answer" for n in range(8)},
    )
    years = {float(year): str(year) for year in range(1982, 2013, 4)}
    facets = tuple(Facet((line,), x_ticks=ticks) for ticks in (None, years, years, names))
    *scales, named = Drawing(Chart("", facets, 4), "double", False).figure.axes
    for axes in scales:
        boxes = [text.get_window_extent() for text in axes.get_xticklabels()]
        assert len(boxes) > 1 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert [text.get_rotation() for text in named.get_xticklabels()] == [40] * 8


def test_a_covariate_that_moves_with_time_gives_no_false_curve(tmp_path):
    person, time = np.divmod(np.arange(2000), 5)
    dose = person % 2 * time
    count = np.random.default_rng(0).poisson(5 * np.exp(-0.3 * dose))
    data = pd.DataFrame({"id": person, "time": time, "count": count, "dose": dose})
    fit = paper.fit(
        data, id="id", time="time", count="count", classes=1, covariates="dose", numeric="dose"
    )
    fit.save(tmp_path / "saved", data=False)
    for fitted in (fit._fitted, inarlc.load(tmp_path / "saved")._fitted):
        chart = fit_chart(fitted, "trajectories")
        assert_allclose(layers(chart, "line")[0].y, data.groupby("time")["count"].mean(), rtol=0.04)
        assert course(fitted, 0).startswith("fell from") and "averaged over" in chart.caption


def test_greyscale_at_a_journal_width_is_grey_and_keeps_classes_apart():
    lines = tuple(Layer("line+points", [0, 1], [c, c], colour=c, label=str(c)) for c in range(12))
    drawing = Drawing(Chart("", (Facet(lines),), warning="Doubtful"), "single", True)
    image = Image.open(io.BytesIO(drawing.save("png")))
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert image.width == pytest.approx(85 / 25.4 * 300, abs=1)
    assert not np.ptp(np.asarray(image.convert("RGB")), axis=2).any()
    assert len({line.get_marker() for line in drawing.figure.axes[0].lines}) == 12
    assert len({palette.pick(palette.DASHES, c) for c in range(12)}) == 12
    assert b"/FontFile2" in drawing.save("pdf")  # embedded TrueType, which journals ask for


def test_every_mark_is_drawn_and_no_point_falls_outside_its_axes():
    x, y = np.arange(3.0), np.array([-2.0, 1.0, 5.0])
    every = tuple(Layer(m, x, y, y - 1, y + 1, 0, m, text="abc") for m in get_args(Mark))
    keys = tuple(Layer(m, [], label=f"{m} key") for m in get_args(Mark))
    high = Facet((Layer("points", x, y + 100),), y_from_zero=True)
    chart = Chart("", (Facet(every + keys, y_from_zero=True), high), 2, share_y=False)
    first, second = (axes.get_ylim() for axes in Drawing(chart, 120, False).figure.axes)
    assert first[0] <= -3 and first[1] >= 6
    assert second[0] <= 0 and second[1] > 106
    assert len(to_plotly(chart).data) == 2 * len(every) + 1


def test_a_band_is_not_drawn_across_a_gap():
    band = Layer("band", range(5), None, [0, 0, np.nan, 0, 0], [1, 1, 1, 1, 1])
    outline = to_plotly(Chart("", (Facet((band,)),))).data[0].x
    assert_allclose(outline, [0, 1, 1, 0, np.nan, 3, 4, 4, 3, np.nan])


def test_curves_bands_and_observed_means_are_those_of_the_data_and_tables():
    fitted = export_data.fitted()
    chart, table = fit_chart(fitted, "trajectories"), trajectories(fitted)
    data = export_data.study().merge(
        export_data.comparison()[2].posterior(), left_on="Élevé id", right_on="id"
    )
    for c in range(2):
        rows = table[table["class"] == c + 1]
        assert_allclose(layers(chart, "line")[c].y, rows["mean"])
        assert_allclose(layers(chart, "band")[c].upper, rows["upper"])
        assert layers(chart, "line")[c].label.startswith(export_data.NAMES[c])
        means = [
            np.average(wave["<b>x</b>"], weights=wave["weight"] * wave[f"p{c + 1}"])
            for _, wave in data.groupby("$a$")
        ]
        assert_allclose(layers(chart, "points")[c].y, means)
    plain = layers(fit_chart(fitted, "dummies"), "line", facet=1)[0]
    assert_allclose(np.diff(np.log(plain.y), 2), 0, atol=1e-12)  # straight, without the dummy


def test_a_curve_is_dotted_and_has_no_band_beyond_its_follow_up():
    fitted = export_data.fitted()
    short = replace(fitted.solution, follow_up=np.array([[1.0, 3.0], [1.0, 5.0]]))
    chart = fit_chart(replace(fitted, solution=short), "trajectories")
    (dotted,) = layers(chart, "dotted")
    assert list(dotted.values("x")[np.isfinite(dotted.y)]) == [3, 4, 5]
    assert max(layers(chart, "line")[0].x) == max(layers(chart, "band")[0].x) == 3
    assert marks.BEYOND in [layer.label for layer in chart.facets[0].layers]
    assert not layers(fit_chart(fitted, "trajectories"), "dotted")


def test_a_runaway_band_cuts_the_axis_and_becomes_lines():
    x = np.arange(4.0)
    drawn = [Layer("band", x, None, [1, 1, 1, 0], [3, 3, 3, 1e9]), Layer("line", x, [2] * 4)]
    top = marks.ceiling(drawn)
    band, lower, upper, _ = marks.under(top, drawn)
    assert top == 3
    assert_allclose(band.upper, [3, 3, 3, np.nan])
    assert lower.y[3] == 0 and upper.y[3] > top


def test_the_axis_shows_members_usual_counts_though_they_are_far_above_their_mean():
    counts = np.random.default_rng(0).negative_binomial(1, 0.5, 400)
    line = Layer("line", [0, 1], [1, 1])
    assert marks.ceiling([Layer("paths", counts, counts), line]) is None
    top = marks.ceiling([Layer("paths", counts, [500, *counts[1:]]), Layer("points", 0, 90), line])
    assert (counts <= top).mean() > 0.98 and top < 20


def test_a_title_of_several_lines_has_room_on_screen():
    def room(title):
        facets = (Facet((Layer("line", [0, 1], [1, 1]),), title),) * 3
        return to_plotly(Chart("", facets)).layout.margin.t

    assert room("many words " * 7) == room("one") + 2 * 18


def test_a_runaway_envelope_does_not_flatten_the_dispersions():
    table = export_data.comparison()[2].check("dispersion").assign(upper=2000.0)
    for facet in fit_chart(export_data.fitted(), "dispersion", table=table).facets:
        assert facet.y_max < 10


def test_members_and_one_subject_show_their_own_counts():
    fitted, data = export_data.fitted(), export_data.study()
    paths = data.groupby("Élevé id")["<b>x</b>"].agg(tuple)
    classes = export_data.comparison()[2].posterior().set_index("id")["class"]
    for c in range(2):
        drawn = layers(fit_chart(fitted, "members"), "paths", c)[0].values("y")
        drawn = {tuple(row) for row in drawn[np.isfinite(drawn)].reshape(-1, 5)}
        assert drawn and drawn <= set(paths[classes.index[classes == c + 1]])
    (own,) = layers(fit_chart(fitted, "subject", id="zq0007"), "line+points")
    assert tuple(own.y) == paths["zq0007"]


def test_every_figure_of_a_doubtful_fit_says_so():
    sound = export_data.fitted()
    doubtful = export_data.unconverged(sound)
    for kind in set(fit_kinds(sound)) - {"design"}:
        assert fit_chart(sound, kind).warning == ""
        assert fit_chart(doubtful, kind).warning.startswith("Doubtful fit. The fit did not conv")
    sweep = replace(export_data.comparison()._sweep, fits={2: doubtful})
    assert layers(sweep_chart(sweep, "bic"), "text")[0].text == ["?"]
    assert "doubtful" in sweep_chart(sweep, "solutions").facets[0].title


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("pie", {}, "'trajectories'"),
        ("subject", {}, "needs id="),
        ("subject", {"id": "zq0000"}, "No analysed subject"),
        ("acf", {"colour": 1}, "no option 'colour'"),
    ],
)
def test_a_bad_request_for_a_figure_is_explained(kind, options, words):
    with pytest.raises(inarlc.InarlcError, match=words):
        export_data.comparison()[2].plot(kind, **options)
