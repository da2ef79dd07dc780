"""Tables and figures."""

import json

from dashboard_helpers import visit


def test_a_table_has_room_for_the_longest_name(fitted):
    app, workspace = fitted

    def width():
        tables = visit(app, "trajectories").dataframe
        return min(json.loads(table.proto.columns)["0"]["width"] for table in tables)

    usual, name = width(), "Frequent seizures that fall slowly over the trial"
    workspace.rename(workspace.run, 2, ["Calm", name])
    assert usual < 100 and width() > 6 * len(name)
