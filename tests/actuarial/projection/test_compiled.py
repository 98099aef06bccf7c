"""The compiled projection: its bounds, its cache, and who imports it."""

import os
import shutil
import struct
import subprocess
import sys

import pytest
from books import ROOT
from projects import BEST_ESTIMATE, EVERYTHING, book, project

pytestmark = pytest.mark.slow

TOTAL = "import lifereserve as lr; print(lr.preview('valuation.toml').best_estimate.sum())"
SMALL = """
from .compiler import compiled_and_kept
from .inner import inner

@compiled_and_kept
def outer():
    return inner()
"""
INNER = "from .compiler import compiled\n\n@compiled\ndef inner():\n    return {}\n"
CALL = "from small.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def python(folder, script, **environment):
    usual = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command, variables = [sys.executable, "-B", "-c", script], usual | environment
    return subprocess.check_output(command, cwd=folder, env=variables, text=True).strip()


def test_as_plain_python_with_every_index_checked_it_gives_the_same(tmp_path):
    project(tmp_path, book(60, joint=0.3, extras=True), more=EVERYTHING + BEST_ESTIMATE)
    run = "import lifereserve as lr; r = lr.run('valuation.toml', force=True, direct=True)"
    status, plain = python(
        tmp_path, f"{run}; print(r.status, r.figures()['best_estimate'])", NUMBA_DISABLE_JIT="1"
    ).split()
    assert status == "published"
    assert float(plain) == pytest.approx(float(python(tmp_path, TOTAL)), abs=1e-4)


def test_a_run_with_no_best_estimate_does_not_import_numba(tmp_path):
    project(tmp_path)
    script = (
        "import sys, lifereserve as lr; "
        "run = lr.open_run(lr.run('valuation.toml', direct=True).run_dir); "
        "run.diff(run), run.explain('A2'), run.verify(True); print('numba' in sys.modules)"
    )
    assert python(tmp_path, script) == "False"


@pytest.fixture
def small(tmp_path):
    """A package of two small compiled functions, with our compiler."""
    (tmp_path / "small").mkdir()
    shutil.copy(ROOT / "actuarial/projection/compiler.py", tmp_path / "small")
    (tmp_path / "small/outer.py").write_text(SMALL)
    (tmp_path / "small/inner.py").write_text(INNER.format(1))
    return tmp_path


def test_compiled_code_is_kept_until_any_of_its_files_changes(small):
    assert [python(small, CALL), python(small, CALL)] == ["1 0", "1 1"]
    (small / "small/inner.py").write_text(INNER.format(2))
    assert python(small, CALL) == "2 0"


def test_damaged_code_is_compiled_again_and_kept_again(small):
    """Each damage is to a function of its own, so that three processes try them all."""
    damages = {
        "emptied": lambda code: b"",
        "halved": lambda code: code[: len(code) // 2],
        "zeroed": lambda code: bytes(len(code)),
        "holed": lambda code: code[:200] + bytes(1000) + code[1200:],
        "misspelt": lambda code: code.replace(struct.pack("d", 1.234), struct.pack("d", 4.321)),
        "replaced": lambda _: next(cache.rglob("outer.outer-*")).read_bytes(),
    }
    function = "\n@compiled_and_kept\ndef {}():\n    return 1.234\n"
    (small / "small/outer.py").write_text(SMALL + "".join(map(function.format, damages)))
    script = f"""from small.outer import *
outer()
for f in {", ".join(damages)}: print(f(), sum(f.stats.cache_hits.values()))"""
    cache = small / "cache"

    def answers():
        return python(small, script, NUMBA_CACHE_DIR=str(cache)).splitlines()

    assert answers() == ["1.234 0"] * len(damages)
    for name, damage in damages.items():
        for file in cache.rglob(f"outer.{name}-*"):
            file.write_bytes(damage(file.read_bytes()))
    assert [answers(), answers()] == [["1.234 0"] * len(damages), ["1.234 1"] * len(damages)]


def test_code_that_was_kept_for_a_class_that_has_gone_is_not_opened(small):
    script = "from small import inner, outer; print(outer.first(inner.{}(1, 2)))"
    (small / "small/outer.py").write_text(
        SMALL + "\n@compiled_and_kept\ndef first(pair):\n    return pair[0]\n"
    )
    for name in ("Old", "New"):
        pair = f"import collections\n{name} = collections.namedtuple('{name}', 'a b')\n"
        (small / "small/inner.py").write_text(INNER.format(1) + pair)
        assert python(small, script.format(name)) == "1"


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is set as on Linux")
def test_an_installation_that_cannot_be_written_to_uses_the_users_cache_or_none(small):
    (small / "small/__pycache__").touch()  # which stops even root
    home = {"XDG_CACHE_HOME": str(small / "cache")}
    assert [python(small, CALL, **home), python(small, CALL, **home)] == ["1 0", "1 1"]
    assert python(small, CALL, XDG_CACHE_HOME=str(small / "small/outer.py")) == "1 0"
