"""A folder holds one analysis whatever happens, and no file of the user's is lost."""

import itertools
import os
import sys
import threading
import time
from pathlib import Path

import export_data
import pytest

import inarlc
from inarlc._output.export.folder import write_folder

NAMED = ("README.txt", "report.docx", "tables/a.csv", "individuals/assignments.csv")
OLD, NEW = b"exported by inarlc: earlier", b"exported by inarlc: new"
pytestmark = pytest.mark.filterwarnings("ignore:The files that were in the way")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".inarlc.lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_project_without_data_leaves_no_earlier_assignments_beside_it(tmp_path):
    both, out = export_data.comparison(), tmp_path / "out"
    both[2].export(out, parts=["assignments", "script"])
    (out / "notes.txt").write_text("mine")
    (out / "analysis.py").write_text("edited")
    earlier = contents(out)
    both[1].save(tmp_path / "bare", data=False)
    with pytest.warns(UserWarning, match="now in .*out-earlier-1"):
        inarlc.load(tmp_path / "bare").export(out, parts="script")
    assert set(contents(out)) == {"README.txt", "analysis.py", "notes.txt"}
    assert "classes=1" in (out / "analysis.py").read_text("utf-8")
    assert contents(tmp_path / "out-earlier-1") | {"notes.txt": b"mine"} == earlier


@pytest.mark.parametrize("fatal", range(8))  # every move there is
def test_a_kill_at_any_moment_mixes_and_loses_nothing(tmp_path, monkeypatch, fatal):
    out, count = tmp_path / "out", itertools.count()
    write_folder(out, dict.fromkeys(NAMED, OLD))
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        for name in ("rename", "replace"):
            move = getattr(os, name)
            patch.setattr(
                os, name, lambda *a, move=move: sys.exit() if next(count) == fatal else move(*a)
            )
        patch.setattr(Path, "unlink", lambda path, **_: "probe" in path.name and os.unlink(path))
        write_folder(out, dict.fromkeys(NAMED, NEW))  # with no chance to tidy up
    assert len(set(contents(out).values())) <= 1
    assert list(contents(tmp_path).values()).count(OLD) == len(NAMED)
    assert not [name for name in contents(tmp_path) if "/." in name]
    write_folder(out, {"README.txt": b"last"})
    assert contents(out) == {"README.txt": b"last"}


def test_exports_at_the_same_time_take_turns(tmp_path, monkeypatch):
    move = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (time.sleep(0.01), move(*paths)))
    exports = [dict.fromkeys(NAMED, content) for content in (OLD, NEW, NEW + b"er")]
    threads = [threading.Thread(target=write_folder, args=(tmp_path / "out", e)) for e in exports]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    found = [contents(folder) for folder in tmp_path.iterdir()]
    assert sorted(found, key=lambda one: one["README.txt"]) == exports


def test_a_folder_with_figures_of_its_own_is_left_alone(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/mine.png").write_bytes(b"mine")
    for _ in range(2):
        with pytest.raises(inarlc.ProjectError, match="its own 'figures'"):
            write_folder(tmp_path, {"report.docx": b""})
    assert contents(tmp_path) == {"figures/mine.png": b"mine"}


def test_a_report_that_is_open_in_word_changes_nothing(tmp_path, monkeypatch):
    write_folder(tmp_path / "out", dict.fromkeys(NAMED, OLD))
    before, move = contents(tmp_path), os.rename

    def as_on_windows(source, target):
        if Path(source).suffix == ".docx":
            raise PermissionError(13, "It is being used by another process")
        move(source, target)

    monkeypatch.setattr(os, "rename", as_on_windows)
    with pytest.raises(inarlc.ProjectError, match="Close any of its files"):
        write_folder(tmp_path / "out", dict.fromkeys(NAMED, NEW))
    assert contents(tmp_path) == before and len(list(tmp_path.iterdir())) == 1


def test_a_folder_that_cannot_be_written_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(inarlc.ProjectError, match="denied"):
        for name in ("open", "mkdir"):
            patch.setattr(os, name, denied)
        write_folder(tmp_path, {"report.docx": b""})
    assert len(tries) <= 2


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_files_have_the_usual_permissions_unless_they_were_made_private(tmp_path):
    out, files = tmp_path / "out", dict.fromkeys(NAMED, OLD)
    (tmp_path / "usual").touch()
    write_folder(out, files)
    assert (out / "report.docx").stat().st_mode == (tmp_path / "usual").stat().st_mode
    (out / "individuals").chmod(0o700)
    write_folder(out, files)
    assert (out / "individuals").stat().st_mode & 0o777 == 0o700


def test_a_file_in_place_of_the_folder_is_explained(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(inarlc.ProjectError, match="Cannot write"):
        export_data.comparison().export(tmp_path / "taken", parts="script")


def test_a_first_export_moves_only_what_is_in_its_way(tmp_path):
    (out := tmp_path / "out").mkdir()
    for name in ("README.txt", "report.docx"):
        (out / name).write_bytes(b"mine")
    write_folder(out, {"README.txt": NEW})
    mine = dict.fromkeys(("out/report.docx", "out-earlier-1/README.txt"), b"mine")
    assert contents(tmp_path) == mine | {"out/README.txt": NEW}
