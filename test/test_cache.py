"""A cache that is damaged or cannot be written costs time, and nothing else."""

import pytest
from numba import types
from toys import small_planner

from advt_ros import load_problem
from advt_ros.cli import main
from advt_ros.jit import cache, progress
from advt_ros.jit.compiler import cached, callback
from advt_ros.navigation.fields import distances
from advt_ros.planner import precompile
from advt_ros.search import anytime


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cache.cache_root.cache_clear()
    yield cache.cache_root()
    cache.cache_root.cache_clear()


def double(x):
    return 2 * x


double.__module__ = cache.__name__  # Only the package's own modules have a folder in the cache.


def hits():
    """Compile as a new process would."""
    function = cached(double, (types.int64,))
    assert function(4) == 8
    return function.stats.cache_hits.total()


def zero_the_middle(data):
    third = len(data) // 3
    return data[:third] + bytes(third) + data[2 * third :]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-1], zero_the_middle])
def test_a_damaged_file_is_compiled_anew(root, damage):
    assert hits() == 0
    (file,) = root.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [hits(), hits()] == [0, 1]


def test_a_cache_that_cannot_be_written_gets_one_warning_with_the_cause(root, caplog):
    (root / cache.source_digest(cache.__name__)).touch()  # Unlike a mode, this also stops root.
    assert hits() == 0
    assert callback(double, types.int64(types.int64)).ctypes(4) == 8
    (warning,) = caplog.messages
    assert f"cache in {root}: File exists" in warning


def test_navigations_helpers_are_cached_with_the_rest():
    folder = cache.cache_root() / cache.source_digest(distances.__module__)
    assert list(folder.glob("*.distances-*.nbc"))


def test_a_part_is_named_once_while_it_compiles_and_not_when_it_is_cached(root):
    said = []
    with progress.told_to(said.append):
        assert hits() == 0 and cached(double, (types.float64,))(1.5) == 3
    with progress.told_to(said.append):
        assert hits() == 1
    assert said == ["Compiling the model. A later start will not wait for this."]


def test_the_second_process_compiles_the_very_search_that_a_planner_runs():
    small_planner(load_problem("parking2d")).plan(simulations=10)
    signatures = anytime.run.signatures
    precompile.compile_search()
    assert anytime.run.signatures == signatures


def test_after_advt_prepare_a_planner_does_not_train(capsys):
    command = ["prepare", "heaven_hell", "--set=prepare_seconds=0.21"]
    assert main(command) == 0
    assert str(cache.cache_root()) in capsys.readouterr().out
    small_planner(load_problem("heaven_hell"), prepare_seconds=0.21)
    assert "Preparing" not in capsys.readouterr().err
