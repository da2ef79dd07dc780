"""Programs written for release 0.1.0 keep working. Things may be added, and nothing taken away."""

import json
from pathlib import Path

import released_surface as surface

RELEASED = json.loads((Path(__file__).parent / "released-0.1.0.json").read_text("utf-8"))


def by_position(arguments):
    return [name for name, about in arguments.items() if about["kind"].startswith("POSITIONAL")]


def test_every_name_argument_and_default_is_kept():
    now = surface.callables()
    assert not RELEASED["callables"].keys() - now.keys()
    for name, before in RELEASED["callables"].items():
        assert (before is None) == (now[name] is None), f"{name} changed between method and value"
        if before is None:
            continue
        assert by_position(now[name])[: len(by_position(before))] == by_position(before), name
        for argument, about in before.items():
            assert argument in now[name], f"{name} lost {argument}"
            assert about["default"] in (None, now[name][argument]["default"]), (name, argument)
        for argument in now[name].keys() - before.keys():
            about = now[name][argument]
            assert about["default"] or about["kind"].startswith("VAR"), f"{name} needs {argument}"


def test_every_flag_takes_what_it_took():
    now = surface.flags()
    assert not RELEASED["flags"].keys() - now.keys()
    for flag, before in RELEASED["flags"].items():
        assert now[flag]["values"] in (before["values"], before["values"] is None and "+"), flag
        assert now[flag]["default"] == before["default"], flag
        assert set(before["choices"] or ()) <= set(now[flag]["choices"] or before["choices"] or ())


def test_every_notice_code_is_still_in_use():
    source = surface.source()
    assert [code for code in RELEASED["notice_codes"] if f'"{code}"' not in source] == []


def test_every_table_keeps_its_columns_in_their_order():
    now = surface.table_columns()
    assert not RELEASED["table_columns"].keys() - now.keys()
    for name, before in RELEASED["table_columns"].items():
        assert [column for column in now[name] if column in before] == before, name
