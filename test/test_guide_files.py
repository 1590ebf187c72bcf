"""A file that is no whole guide for this problem is refused with its cause."""

import io
import json
import os
import zipfile

import numpy as np
import pytest
import walk
from toys import small_planner
from trained_guides import trained_guide

from advt_ros import load_problem
from advt_ros.cli import main
from advt_ros.value.guide_file import LARGEST_MB, read_guide, write_guide

PROBLEM = load_problem(walk.PROBLEM)


@pytest.fixture
def path(tmp_path):
    write_guide(trained_guide(walk.PROBLEM), tmp_path / "guide.npz")
    return tmp_path / "guide.npz"


def rewrite(path, about=(), **arrays):
    with np.load(path, allow_pickle=False) as file:
        text = json.dumps(json.loads(file["about"].tobytes()) | dict(about))
        arrays = dict(file) | arrays | {"about": np.frombuffer(text.encode(), np.uint8)}
    np.savez_compressed(path, **arrays)


def test_a_guide_comes_back_whole_even_if_it_was_compressed(path):
    rewrite(path)
    written, read = trained_guide(walk.PROBLEM), read_guide(str(path), PROBLEM)
    assert np.array_equal(written.network.weights, read.network.weights)
    assert np.array_equal(written.layout.reach, read.layout.reach)
    assert (read.record, read.fingerprint) == (written.record, written.fingerprint)
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"name": "y"}, "state axis 1 is x, and that of .* is y"),
        ({"limit": 2.0}, r"action axis 1 is speed \(-1 to 1\), .* is speed \(-1 to 2\)"),
    ],
)
def test_other_axes_are_refused_by_name(path, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        small_planner(load_problem(walk.PROBLEM, **arguments), guide=str(path))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"about": {"format": 3}}, "has format 3"),
        ({"about": {"pairs": [[0, 1]]}}, "axes do not fit"),
        ({"about": {"observed": [-1]}}, "axes do not fit"),
        ({"about": {"kind": "a policy"}}, "another kind"),
        ({"about": {"particles": 10**9}}, "miscounted"),
        ({"about": {"record": {}}}, "lacks 'unguided'"),
        ({"about": {"variation": 3}}, "not a whole guide"),
        ({"about": {"variation": {"mass": [[1], [2]]}}}, "varies mass"),
        ({"first": np.zeros((3, 128), np.float32)}, "'first' does not fit"),
        ({"value": np.full(129, np.nan, np.float32)}, "'value' is not finite"),
        ({"value": np.array([print], object)}, "'value' holds object"),
        ({"middle": np.zeros(LARGEST_MB * 2**18 + 1, np.float32)}, "unpacks to over 64 MiB"),
    ],
)
def test_odd_contents_are_named(path, changes, cause):
    rewrite(path, **changes)
    with pytest.raises(ValueError, match=cause):
        read_guide(str(path), PROBLEM)


@pytest.mark.parametrize(
    ("method", "mebibytes", "extras", "cause"),
    [
        (zipfile.ZIP_BZIP2, 1, 0, "not compressed as NumPy does it"),
        (zipfile.ZIP_LZMA, 1, 0, "not compressed as NumPy does it"),
        (zipfile.ZIP_DEFLATED, 3, 0, "'about' unpacks to over 2 MiB"),
        (zipfile.ZIP_STORED, 0, 200, "too many entries"),
    ],
)
def test_what_could_take_much_memory_is_refused_unread(tmp_path, method, mebibytes, extras, cause):
    with zipfile.ZipFile(tmp_path / "guide.npz", "w", method) as archive:
        with archive.open("about.npy", "w") as entry:
            np.save(entry, np.zeros(mebibytes * 2**20, np.uint8))
        for number in range(extras):
            archive.writestr(str(number), "")
    with pytest.raises(ValueError, match=cause):
        read_guide(str(tmp_path / "guide.npz"), PROBLEM)


def test_foreign_oversized_and_missing_files_are_named(path):
    np.savez(path, weights=np.ones(3))
    with pytest.raises(ValueError, match="no array 'about'"):
        read_guide(str(path), PROBLEM)
    os.truncate(path, 2 * LARGEST_MB * 2**20)
    with pytest.raises(ValueError, match="has 128 MiB, and a guide has at most 64 MiB"):
        read_guide(str(path), PROBLEM)
    with pytest.raises(ValueError, match="no guide file"):
        read_guide(str(path.parent), PROBLEM)


def test_a_cut_or_a_flipped_byte_is_refused_or_changes_nothing(path):
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for length in 0, 100, len(whole) // 2, len(whole) - 1:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="cut short"):
            read_guide(str(path), PROBLEM)
    starts = [entry.header_offset for entry in zipfile.ZipFile(io.BytesIO(whole)).infolist()]
    for start in np.repeat([*starts, len(whole) - 400], 40):
        damaged = bytearray(whole)
        damaged[start + rng.integers(400)] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            read = read_guide(str(path), PROBLEM).network
        except ValueError as error:
            refused += 1
            assert str(path) in str(error)
        else:
            assert np.array_equal(read.weights, trained_guide(walk.PROBLEM).network.weights)
    assert refused > 150


def test_a_refused_guide_leaves_the_planner_as_it_was(path):
    planner = small_planner(PROBLEM, guide=str(path))
    with pytest.raises(ValueError, match="no guide file"):
        planner.configure(guide="nowhere.npz", particles=7)
    path.unlink()
    planner.configure(particles=300)
    assert planner.settings.guide == str(path)
    assert planner.plan(simulations=100).action[0] > 0.5


@pytest.mark.parametrize("name", ["2024", "no", "a #1: [b].npz", "Gräf's guide.npz"])
def test_any_name_of_a_file_works_on_the_command_line(path, monkeypatch, name):
    monkeypatch.chdir(path.parent)
    path.rename(name)
    assert main(["run", walk.PROBLEM, "--simulations=5", f"--set=guide={name}"]) == 0
