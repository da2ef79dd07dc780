"""The Assignment page."""

import pandas as pd
from dashboard_helpers import press, problems, table_with, text_of, unfold, visit, widget, words
from numpy.testing import assert_allclose


def test_subjects_are_found_by_id_with_the_exact_match_first(fitted):
    app, _ = fitted
    widget(visit(app, "assignment"), "assignment.search").input("5").run()
    ids = table_with(app, "id")["id"].tolist()
    assert ids[0] == 5 and set(ids) == {i for i in range(1, 60) if "5" in str(i)}
    assert "already in the class that their whole series gives" in words(app) and not problems(app)
    widget(app, "assignment.search").input("(").run()
    assert "No subject" in text_of(app.info) and not problems(app)


def test_new_people_get_the_librarys_classes_and_forecasts(fitted):
    app, workspace = fitted
    new = pd.DataFrame({"id": ["a", "a", "b"], "time": [1, 2, None], "count": [30, 41, None]})
    unfold(visit(app, "assignment"), workspace, "assignment.forecasts")
    file = new.rename(columns={"id": "who"}).to_csv(index=False).encode()
    app.file_uploader[0].set_value(("new.csv", file, "")).run()
    press(app, workspace, "Forecast for the new people")
    app.file_uploader[0].set_value(("new.csv", file, "")).run()  # The test app forgets it.
    table = table_with(app, "mean")
    assert table[["id", "time", "class"]].to_numpy().tolist() == [["a", 3, 2], ["b", 1, 1]]
    assert_allclose(table["mean"], workspace.fit.forecast(new)["mean"])
