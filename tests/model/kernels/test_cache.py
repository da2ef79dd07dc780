"""Compiled code is cached even when the package's own folder cannot be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import FunctionType

import numpy as np
import pytest

import inarlc
from inarlc._model.kernels.compiled import kernel
from inarlc._model.kernels.linear import dot


@pytest.mark.skipif(os.name == "nt", reason="Windows does not take its cache folder from HOME")
@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_install_compiles(tmp_path, home_is_writable):
    package, home = tmp_path / "inarlc", tmp_path / "home"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(inarlc.__file__).parent, package, ignore=ignored)
    # A file in a folder's place stops even root from writing there.
    (package / "_model" / "kernels" / "__pycache__").touch()
    (home.mkdir if home_is_writable else home.touch)()
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    environment.pop("NUMBA_CACHE_DIR", None)
    code = (
        "from numpy import ones; from inarlc._model.kernels import mixing as k;"
        "w = ones((1, 1)); print(k.__file__, k.e_step(w, w.ravel(), ones(1)))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert printed.strip() == f"{package.resolve() / '_model' / 'kernels' / 'mixing.py'} 1.0"
    assert bool(list(home.rglob("*.nbc"))) == home_is_writable


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbi", 40), ("nbc", 0), ("nbc", 500)])
def test_an_empty_or_cut_file_is_compiled_again(tmp_path, monkeypatch, suffix, kept):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def hits():
        fresh = kernel(FunctionType(dot.py_func.__code__, {}))
        assert fresh(np.ones(3), np.ones(3)) == 3
        return sum(fresh.stats.cache_hits.values())

    assert hits() == 0
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    assert [hits(), hits()] == [0, 1]
