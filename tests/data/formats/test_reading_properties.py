"""Any panel in any form reads back the same, and mangled bytes raise only our own errors."""

import io

import numpy as np
import pytest
from file_forms import as_binary, as_text, panel_as, small_table, widened
from hypothesis import given, settings
from hypothesis import strategies as st

from inarlc import DataError, InarlcError, read
from inarlc._data.guessing.guess import guess

BINARY = ["xlsx", "sav", "dta", "parquet"]
TEXT_FORMS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t| "),
        "decimal": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "blank": st.sampled_from(["", "NA", "."]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        **dict.fromkeys(["thousands", "title", "empties", "spaces", "point_zero"], st.booleans()),
    }
)


def unaided(content):
    """The panel that a user gets by accepting every guess."""
    table = read(io.BytesIO(content))
    if (found := guess(table)).doubt:
        raise DataError(found.doubt)
    return panel_as(found.choices[0], table, weights="weight" if "weight" in table else None)


def assert_holds(panel, table):
    seen = table.dropna()
    expected = zip(seen["id"], seen["time"], seen["count"], strict=True)
    found = zip(panel.ids[panel.subject], panel.time, panel.count, strict=True)
    assert sorted(found) == sorted(expected)
    weights = seen.groupby("id")["weight"].first()[panel.ids]
    np.testing.assert_allclose(panel.weight, weights / weights.mean(), rtol=1e-12)


@settings(max_examples=40, derandomize=True, deadline=None, database=None, phases=["generate"])
@given(st.integers(0, 999), st.booleans(), st.booleans(), TEXT_FORMS)
def test_text_in_any_form_reads_back_the_same(seed, text_ids, wide, form):
    table = small_table(seed, text_ids=text_ids)
    assert_holds(unaided(as_text(widened(table) if wide else table, **form)), table)


@pytest.mark.parametrize("kind", BINARY)
@pytest.mark.parametrize("seed", range(8))
def test_binary_formats_read_back_the_same(kind, seed, tmp_path):
    table = small_table(seed, text_ids=seed % 4 < 2)
    assert_holds(unaided(as_binary(widened(table) if seed % 2 else table, kind, tmp_path)), table)


def mangled(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 3, 20])):
        at = int(rng.integers(len(data) + 1))
        junk = bytes(rng.choice([*b'\0\xff",;\n\r\t .-e9', *rng.bytes(8)], 3).tolist())
        data[at : at + int(rng.choice([0, 3, 3, 3, 40]))] = junk
    return bytes(data[: rng.integers(len(data))] if rng.random() < 0.2 else data)


@pytest.mark.parametrize("kind", ["long", "wide", "utf-16", "spaces", *BINARY])
def test_mangled_bytes_raise_only_our_own_errors(kind, tmp_path):
    table, rng = small_table(), np.random.default_rng(1)
    texts = {
        "long": as_text(table),
        "wide": as_text(widened(table), ";", ","),
        "utf-16": as_text(table, "\t", encoding="utf-16"),
        "spaces": as_text(table, " "),
    }
    content = texts.get(kind) or as_binary(table, kind, tmp_path)
    assert_holds(unaided(content), table)
    outcomes = []
    for attempt in range(600):  # Few accidents leave a compressed file readable.
        if attempt >= 25 and (any(outcomes) or kind == "xlsx"):
            break
        try:
            outcomes.append(unaided(mangled(content, rng)).n_subjects > 0)
        except InarlcError:
            outcomes.append(False)
    assert not all(outcomes)
    assert any(outcomes) or kind == "xlsx"  # whose every part has a checksum


@pytest.mark.parametrize("kind", BINARY)
def test_a_binary_file_cut_short_is_refused(kind, tmp_path):
    content = as_binary(small_table(people=60), kind, tmp_path)
    with pytest.raises(InarlcError, match="damaged"):
        read(io.BytesIO(content[: len(content) * 3 // 4]))
