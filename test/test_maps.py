import math

import numpy as np
import pytest
from toys import shared_map

from advt_ros import load_problem
from advt_ros.navigation.fields import descend, distances
from advt_ros.navigation.grids import to_grid, to_world
from advt_ros.navigation.maps import read_map
from advt_ros.navigation.planning.marching import March

Image = pytest.importorskip("PIL.Image")

SHADES = np.array([[0, 50, 128], [205, 254, 255]], dtype=np.uint8)
HEAD = "image: a map.{suffix}\nresolution: 0.1\norigin: [1, 2, 0]\n"
THRESHOLDS = "occupied_thresh: 0.65\nfree_thresh: 0.196\n"


def write_map(folder, text="", pixels=SHADES, suffix="pgm"):
    Image.fromarray(pixels).save(folder / f"a map.{suffix}")
    (folder / "map.yaml").write_text(HEAD.format(suffix=suffix) + THRESHOLDS + text)
    return folder / "map.yaml"


@pytest.mark.parametrize("suffix", ["pgm", "png", "bmp"])
@pytest.mark.parametrize(
    ("text", "top", "bottom"),
    [
        ("", [100, 100, -1], [-1, 0, 0]),
        ("negate: 1", [0, -1, -1], [100, 100, 100]),
        ("negate: true", [0, -1, -1], [100, 100, 100]),
        ("mode: Scale", [100, 100, 67], [0, 0, 0]),
        ("mode: raw\nnegate: 1", [0, 50, -1], [-1, -1, -1]),
    ],
)
def test_modes_and_formats(tmp_path, suffix, text, top, bottom):
    assert read_map(write_map(tmp_path, text, suffix=suffix)).cells.tolist() == [bottom, top]


@pytest.mark.parametrize(
    "image",
    [
        b"P2\n# a comment\n3 1\n255\n0 128\n255\n",
        b"P2 3 1 100 0 50 100",
        b"P5 3 1 65535 \x00\x00\x80\x00\xff\xff",
    ],
)
def test_ascii_and_other_depths_of_pgm(tmp_path, image):
    path = write_map(tmp_path)
    (tmp_path / "a map.pgm").write_bytes(image)
    assert read_map(path).cells.tolist() == [[100, -1, 0]]


@pytest.mark.parametrize("mode", ["trinary", "scale", "raw"])
def test_colours_count_by_their_luma_and_transparency_is_unknown(tmp_path, mode):
    """GraphicsMagick, which map_server uses, makes the shades 76, 29, 226 and 50 of these."""
    pixels = [[255, 0, 0, 255], [0, 0, 255, 255], [255, 255, 0, 255], [50, 50, 50, 254]]
    path = write_map(tmp_path, f"mode: {mode}", np.array([pixels], dtype=np.uint8), "png")
    expected = [76, 29, -1, 50] if mode == "raw" else [100, 100, 0, -1]
    assert read_map(path).cells.tolist() == [expected]


def test_the_three_images_of_the_nav2_test_map_agree(tmp_path):
    path = shared_map("testmap")
    grids = []
    for suffix in "png", "pgm", "bmp":
        text = path.read_text().replace("testmap.png", str(path.with_suffix(f".{suffix}")))
        (tmp_path / "map.yaml").write_text(text.replace("\n", "\r\n"), "utf-8-sig")
        grids.append(read_map(tmp_path / "map.yaml").cells)
    assert set(np.unique(grids[0])) == {0, 100}
    assert all(np.array_equal(grids[0], grid) for grid in grids)


def test_a_rotated_origin_turns_the_grid():
    p = load_problem("navigation", map=shared_map("testmap")).parameters
    assert to_world(0, 10, p) == pytest.approx((2 + math.cos(1), 3 + math.sin(1)))
    assert to_grid(2 - math.sin(1), 3 + math.cos(1), p) == pytest.approx((10, 0))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("resolution: 0.1", "", "lacks `resolution:`"),
        ("resolution: 0.1", "resolution: 0", "resolution must be"),
        ("[1, 2, 0]", "[1, 2]", "origin must be a list of 3"),
        ("a map.pgm", "gone.pgm", "Cannot read the image .*gone.pgm"),
        ("a map.pgm", "map.yaml", "is no PGM, PNG or BMP"),
        ("0.196", "0.9", "must not be above"),
        ("image:", "mode: binary\nimage:", "mode must be one of"),
        ("image:", "- [", "not valid YAML"),
    ],
)
def test_a_broken_map_file_names_the_cause(tmp_path, old, new, cause):
    path = write_map(tmp_path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        read_map(path)


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (b"P5 300 200 255 abc", "cut short"),
        (b"P5 9000 9000 255 ", "9000 x 9000 cells.*64,000,000"),
        (b"P5 90000 90000 255 ", "more than 64,000,000"),
        (b"", "is no PGM"),
    ],
)
def test_a_broken_or_oversized_image_names_the_cause(tmp_path, image, cause):
    path = write_map(tmp_path)
    (tmp_path / "a map.pgm").write_bytes(image)
    with pytest.raises(ValueError, match=cause):
        read_map(path)


def test_distances_agree_with_brute_force():
    targets = np.random.default_rng(0).random((30, 41)) < 0.01
    gaps = np.indices(targets.shape).reshape(2, -1, 1) - np.array(np.nonzero(targets))[:, None]
    exact = np.hypot(*gaps).min(axis=1).reshape(targets.shape)
    assert distances(targets, 7.0) == pytest.approx(np.minimum(exact, 7))


def test_marching_goes_round_a_wall_and_not_through_a_narrow_gap():
    clearance = np.ones((101, 101), dtype=np.float32)
    clearance[:80, 50] = 0.0
    clearance[20, 50] = 0.5
    whole, in_parts = (March(clearance, 1.0, 1.0, 0.0, 20 * 101 + 10) for _ in range(2))
    cost = whole.finish()
    assert cost[20, 50] == pytest.approx(40)
    assert cost[20, 90] == pytest.approx(2 * math.hypot(60, 40), rel=0.03)
    way = descend(cost, 20, 90)
    assert way[-1] == 10.5 + 20.5j
    assert way.imag.max() >= 80
    assert next(part for part in range(200) if in_parts.advance(100)) > 90
    assert np.array_equal(in_parts.cost, cost)


def test_a_threshold_belongs_to_its_side_as_in_map_server(tmp_path):
    path = write_map(tmp_path)
    path.write_text(path.read_text().replace("0.65", "1.0").replace("0.196", "\t0.0\t# none"))
    assert read_map(path).cells.tolist() == [[-1, -1, 0], [100, -1, -1]]


def test_unknown_space_that_would_count_as_free_gets_a_warning(tmp_path, caplog):
    path = write_map(tmp_path)
    read_map(path)
    assert not caplog.text
    path.write_text(path.read_text().replace("0.196", "0.25"))
    read_map(path)
    assert "Set free_thresh to 0.196" in caplog.text


@pytest.mark.parametrize(
    ("key", "meant"), [("free_threshold", "free_thresh"), ("Negate", "negate")]
)
def test_a_misspelt_key_is_named(tmp_path, caplog, key, meant):
    read_map(write_map(tmp_path, f"{key}: 1"))
    assert f"no key '{key}', so it has no effect. Did you mean '{meant}'?" in caplog.text
