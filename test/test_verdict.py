"""What `advt evaluate` concludes: intervals, verdicts, ranges of worlds and a user's controller."""

import re
import shutil

import numpy as np
import pytest
from toys import REPOSITORY

from advt_ros.cli import main
from advt_ros.evaluation.verdict import LEVEL, Verdict, episodes_needed, exact_interval, judge

pytestmark = pytest.mark.usefixtures("one_process")
QUICK = "--simulations=30 --set=memory_mb=16 --set=particles=200 --set=prepare_seconds=0"
LISTENER = """
class Listener:
    def __init__(self):
        self.lead = 0

    def act(self):
        return [0] if abs(self.lead) < {lead} else [1 + (self.lead > 0)]

    def update(self, action, observation):
        self.lead += 1 if observation[0] else -1
"""


def evaluate(capsys, arguments):
    status = main(["evaluate", *QUICK.split(), *arguments.split()])
    return status, "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("count", "total", "interval"),
    [(0, 10, (0, 0.3085)), (5, 10, (0.1871, 0.8129)), (10, 10, (0.6915, 1))],
)
def test_intervals_are_clopper_and_pearsons(count, total, interval):
    assert exact_interval(count, total) == pytest.approx(interval, abs=1e-4)


def verdicts(chance, limit, runs):
    tosses = np.random.default_rng(0).random((runs, round(20 / limit))) < chance
    return [judge(each.tolist(), limit) for each in tosses]


@pytest.mark.parametrize("limit", [0.2, 0.05])
def test_on_the_hardest_coins_it_is_wrong_no_more_often_than_it_says(limit):
    for chance, wrong in (1.001 * limit, Verdict.HOLDS), (limit, Verdict.BROKEN):
        found = [verdict for verdict, _ in verdicts(chance, limit, 1000)]
        assert 0 < found.count(wrong) <= LEVEL * 1000 + 14  # two standard deviations


@pytest.mark.parametrize(("chance", "right"), [(0.005, Verdict.HOLDS), (0.2, Verdict.BROKEN)])
def test_a_clear_case_stops_early(chance, right):
    found, episodes = zip(*verdicts(chance, 0.05, 200), strict=True)
    assert found.count(right) >= 196
    assert np.median(episodes) < 120  # of 400


def test_it_says_how_many_episodes_it_needs():
    needed = episodes_needed([False] * 50, 0.01)
    assert 299 < needed < 500  # A test that never looked early would need the former.
    assert judge([False] * needed, 0.01)[0] is Verdict.HOLDS
    assert judge([False] * (needed - 10), 0.01)[0] is Verdict.UNDECIDED
    assert episodes_needed([True] + [False] * 99, 0.01) is None


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--prove 0.9", 0, "holds, as the first"),
        ("--prove 0.1", 3, "is broken, as the first"),
        ("--max-failure 0.01 --episodes 5", 4, "undecided. At this rate it needs about"),
    ],
)
def test_the_exit_status_tells_the_verdict(capsys, arguments, status, words):
    found, said = evaluate(capsys, f"gamble {arguments}")
    assert (found, words in said) == (status, True), said


def test_a_failed_episode_plays_again_by_its_number(capsys):
    said = evaluate(capsys, "gamble --episodes 12")[1]
    failed = re.search(r"failed episodes +(.*)", said)[1].split(", ")
    assert f"--episode {failed[0]} --view" in said
    main(["run", "gamble", *QUICK.split(), "--episodes=12"])
    assert re.findall(r"episode (\d+): fail", capsys.readouterr().out) == failed


def test_the_summary_says_where_in_a_range_the_failures_lie(capsys):
    said = evaluate(capsys, "gamble --episodes 120 --max-failure 0.05 --world accuracy=0.2:1")[1]
    rates = re.findall(r"to [\d.]+ +([\d.]+)%", said.partition("Failures by accuracy")[2])
    assert len(rates) == 4 and float(rates[0]) > 50 and float(rates[-1]) < 15, said


def test_a_controller_plays_the_same_episodes(capsys, tmp_path):
    path, out = tmp_path / "own.py", tmp_path / "out.jsonl"
    for lead, gain in (0, r"\+0.00 ± 0.00"), (1, r"\+1.00 ± 0.00"):
        path.write_text(LISTENER.format(lead=lead))
        said = evaluate(capsys, f"gamble --episodes 40 --controller {path}:Listener --out {out}")[1]
        assert re.search(f"planner's gain +{gain}", said), said


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--world accuracy=0.9:0.5", "the lower one first"),
        ("--world accuracy=0.5:2", "accuracy"),
        ("--world acuracy=0.5:0.9", "Did you mean 'accuracy'"),
        ("--max-failure 5", "max_failure"),
        ("--prove often", "--prove"),
        ("--controller FILE", "FILE.py:Class"),
        ("--controller FILE:Nobody", "has no class Nobody"),
        ("--controller FILE:Deaf", "needs a method update(self, action, observation)"),
        ("--controller FILE:Wild", "returned 'left'"),
        ("--controller FILE:Listener", "raised NameError"),
    ],
)
def test_bad_input_is_named(capsys, tmp_path, arguments, cause):
    others = "class Deaf: act = id\nclass Wild(Listener): act = lambda self: 'left'\n"
    (path := tmp_path / "own.py").write_text(LISTENER.format(lead="unknown") + others)
    status, said = evaluate(capsys, "gamble --episodes 2 " + arguments.replace("FILE", str(path)))
    assert (status, cause in said) == (1, True), said


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("results", "parking2d --simulations 300"), ("tiger", "tiger --simulations 50")],
)
def test_results_of_both_releases_resume_and_give_the_summary(capsys, tmp_path, name, arguments):
    stored = REPOSITORY / f"test/released/{name}.jsonl"
    out = shutil.copy(stored, tmp_path)
    others = f"--set memory_mb=16 --episodes 3 --prove 0.01 --out {out}"
    assert main(["evaluate", *arguments.split(), *others.split()]) in (3, 4)
    assert len(re.findall(r"rate +[\d.]+% +\(.* of 3\)", capsys.readouterr().out)) == 3
    lines = (tmp_path / stored.name).read_text().splitlines()
    assert lines[:-1] == stored.read_text().splitlines()
