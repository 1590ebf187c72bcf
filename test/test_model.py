"""The model interface: parameters, random numbers, and a cache that never runs old code."""

import math
import os
import shutil
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from toys import REPOSITORY, nothing, see_nothing, tiger

from advt_ros import Continuous, Discrete, Problem, load_problem
from advt_ros.jit.memory import values_at
from advt_ros.jit.random import make_rng
from advt_ros.model.particle_sets import draw_prior
from advt_ros.model.problem import code_of

USER_PROBLEM = """
import helpers
from advt_ros import Discrete, Problem
OFFSET = {offset}
def start(state, p, rng):
    state[0] = helpers.value() + OFFSET
def step(state, action, next_state, p, rng):
    return 0.0, False
def observe(state, action, observation, p, rng):
    pass
def make_problem():
    axes = [Discrete("a", 1)]
    functions = {{"start": start, "step": step, "observe": observe}}
    return Problem(state=["x"], action=axes, observation=axes, **functions)
"""


def python(code, **options):
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_an_edit_takes_effect_at_the_next_start_and_no_edit_hits_the_cache(tmp_path):
    def start(helper, offset):
        (tmp_path / "helpers.py").write_text(f"def value():\n    return {helper}\n")
        (tmp_path / "mine.py").write_text(USER_PROBLEM.format(offset=offset))
        return python(
            "import numpy, advt_ros, advt_ros.jit.kernels as k;"
            f"problem = advt_ros.load_problem({str(tmp_path / 'mine.py')!r});"
            "state = problem.initial_state(numpy.random.default_rng());"
            "print(state[0], *(kernel.cache_hits for kernel in k._kernels.values()))",
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        )

    runs = [start(1, 10), start(1, 10), start(2, 10), start(2, 20)]
    assert runs == ["11.0 0", "11.0 1", "12.0 0", "22.0 0"]


def test_of_two_processes_that_start_together_only_one_compiles(tmp_path):
    (tmp_path / "helpers.py").write_text("def value():\n    return 1\n")
    (tmp_path / "mine.py").write_text(USER_PROBLEM.format(offset=0))
    code = (
        "import numpy, advt_ros, advt_ros.jit.kernels as k;"
        f"problem = advt_ros.load_problem({str(tmp_path / 'mine.py')!r});"
        "problem.initial_state(numpy.random.default_rng());"
        "print(*(kernel.cache_hits for kernel in k._kernels.values()))"
    )
    start = partial(python, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(start, [code, code])) == ["0", "1"]


def test_a_recursive_helper_survives_a_second_start(tmp_path):
    total = "def total(n):\n    return n + total(n - 1) if n else 0\n"
    (tmp_path / "helpers.py").write_text(f"{total}def value():\n    return total(3)\n")
    (tmp_path / "mine.py").write_text(USER_PROBLEM.format(offset=0))
    code = (
        f"import numpy, advt_ros; problem = advt_ros.load_problem({str(tmp_path / 'mine.py')!r});"
        "print(*problem.initial_state(numpy.random.default_rng()))"
    )
    assert [python(code), python(code)] == ["6.0", "6.0"]


def test_an_edit_of_any_compiled_file_leaves_the_cache_behind(tmp_path):
    shutil.copytree(REPOSITORY / "advt_ros", tmp_path / "advt_ros")
    code = (
        "import numpy as np, advt_ros.model.particle_sets as b; out = np.empty((1, 1));"
        "b.resample(np.zeros(1, np.uint64), np.full((1, 1), 3.0), np.ones(1), out);"
        "print(out[0, 0])"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    assert python(code, **options) == "3.0"
    callee = tmp_path / "advt_ros/jit/calls.py"
    callee.write_text(callee.read_text().replace("= source[i]", "= 2 * source[i]"))
    assert python(code, **options) == "6.0"


def test_importing_the_package_does_not_load_numba():
    assert python("import sys, advt_ros; print('numba' in sys.modules)") == "False"


def test_the_generator_has_the_right_distributions():
    def start(state, p, rng):
        state[0], state[1] = rng.normal(1, 2), rng.uniform(-1, 3)
        state[2], state[3] = rng.integers(2, 5), rng.integers(4)

    problem, draws = tiger(state=list("abcd"), start=start), np.empty((1_000_000, 4))
    model = code_of(problem).model("default", code_of(problem).parameters, 1.0, 1)
    assert draw_prior(model, make_rng(np.random.default_rng(0)), draws)
    for z in -4, -3.7, -2, -0.5, 0, 1, 3, 3.9:
        exact = 0.5 * math.erfc(-z / math.sqrt(2))
        error = math.sqrt(exact * (1 - exact) / len(draws))
        assert (draws[:, 0] < 1 + 2 * z).mean() == pytest.approx(exact, abs=4 * error)
    assert np.histogram(draws[:, 1], 8, (-1, 3))[0] == pytest.approx([125_000] * 8, rel=0.02)
    assert np.bincount(draws[:, 2].astype(int)) / 1e6 == pytest.approx(
        [0, 0, *[1 / 3] * 3], abs=0.01
    )
    assert np.bincount(draws[:, 3].astype(int)) / 1e6 == pytest.approx([0.25] * 4, abs=0.01)


def test_parameters_of_every_kind_change_without_compiling():
    def step(state, action, next_state, p, rng):
        return p.flag + p.count + p.pair[1] + p.table[-1, 0] + p.table.shape[1] + p.gain, False

    parameters = {"flag": True, "count": 2, "pair": [0, 30], "table": np.eye(2, dtype=np.uint8)}
    problem = Problem(
        state=["x"],
        action=[Discrete("a", 1)],
        observation=[Discrete("o", 1)],
        parameters=parameters | {"gain": 0.5},
        start=nothing,
        step=step,
        observe=see_nothing,
    )
    rng = np.random.default_rng(0)
    assert problem.step([0], [0], rng)[2] == 1 + 2 + 30 + 0 + 2 + 0.5
    kernels = dict(code_of(problem).kernels)
    problem.set_parameters(flag=False, count=3.0, table=np.full((3000, 4000), 7), gain=1)
    assert problem.step([0], [0], rng)[2] == 0 + 3 + 30 + 7 + 4000 + 1
    assert code_of(problem).kernels == kernels


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("parkng2d", {}, "Did you mean 'parking2d'"),
        ("parking2d", {"gaol": [1, 2]}, "Did you mean 'goal'"),
        ("parking2d", {"goal": [1, 2, 3]}, "goal must be a list of 2 finite numbers"),
        (
            "parking2d",
            {"sensor_accuracy": 2},
            "sensor_accuracy must be a finite number from 0 to 1",
        ),
        ("no_such.module:make", {}, "Cannot import"),
        ("missing.py", {}, "no problem file"),
        ("os:getcwd", {}, "must return a Problem"),
    ],
)
def test_a_bad_problem_or_parameter_is_named(name, parameters, cause):
    with pytest.raises(ValueError, match=cause):
        load_problem(name, **parameters)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"step": nothing}, r"step must be a function of \(state, action, next_state, p, rng\)"),
        ({"action": [Continuous("a")]}, "needs finite bounds"),
        ({"observation": ["x"]}, "needs a likelihood"),
        ({"state": ["x", "x"]}, "twice"),
        ({"safe_action": [3]}, "from -1 to 1"),
        ({"parameters": {"map": "text"}}, "must be a number"),
    ],
)
def test_a_bad_definition_is_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        tiger(**changes)


@pytest.mark.parametrize("helper", ["twin.py", "twin/__init__.py", "twin/inner.py"])
def test_two_problems_each_get_the_helpers_beside_them(tmp_path, monkeypatch, helper):
    monkeypatch.setattr(sys, "path", [*sys.path])
    module = "twin.inner" if "inner" in helper else "twin"
    source = USER_PROBLEM.format(offset=0).replace("import helpers", f"import {module} as helpers")
    for value in 1, 2:
        (tmp_path / str(value) / helper).parent.mkdir(parents=True)
        (tmp_path / str(value) / helper).write_text(f"def value():\n    return {value}\n")
        (tmp_path / str(value) / "mine.py").write_text(source)
    problems = [load_problem(tmp_path / folder / "mine.py") for folder in "121"]
    states = np.zeros((3, 1))
    for problem, state in zip(problems, states, strict=True):
        code_of(problem).functions["start"](state, None, None)
    assert states.ravel().tolist() == [1, 2, 1]


def test_a_compiled_model_owns_its_tables():
    problem = tiger(parameters={"table": np.ones(3)})
    code, table = code_of(problem), weakref.ref(problem.parameters.table)
    model = code.model("default", code.parameters, 1.0, 1)
    problem.set_parameters(table=np.zeros(3))
    assert values_at(model.parameters.ctypes.data).table is table() is not None
    del model
    assert table() is None


def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


def start_by_unpacking(state, p, rng):
    low, high = p
    state[0] = low + high


def start_with_an_array_and_recursion(state, p, rng):
    state[0] = np.array([p.low, factorial(2)]).sum()


def report(p):
    print("high is", p.high)
    return p.low + p.high


def start_with_a_report(state, p, rng):
    state[0] = report(p)


@pytest.mark.parametrize(
    "start", [start_by_unpacking, start_with_an_array_and_recursion, start_with_a_report]
)
def test_compiled_code_may_do_what_numba_allows(start, capsys):
    axes = {name: [Discrete(name, 4)] for name in ("state", "action", "observation")}
    step, parameters = code_of(tiger(False)).functions["step"], {"low": 1.0, "high": 2.0}
    problem = Problem(**axes, start=start, step=step, observe=see_nothing, parameters=parameters)
    assert problem.initial_state(np.random.default_rng(0)) == [3]
    assert not code_of(problem).is_interpreted
    assert ("high is 2.0" in capsys.readouterr().out) == (start is start_with_a_report)
