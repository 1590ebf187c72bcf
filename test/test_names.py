"""The names of a discrete axis's values."""

import numpy as np
import pytest

from advt_ros import Discrete, load_problem
from advt_ros.model.spaces import Space


def test_names_give_the_count_and_stand_for_the_numbers():
    door = Discrete("door", ["left", "right"])
    assert (door.count, door.high, Discrete(name="gear", count=3).count) == (2, 1, 3)
    space = Space("state", ["x", door, Discrete("gear", 3)])
    assert space.describe(np.array([0.25, 1, 2])) == "x=0.25 door=right gear=2"
    assert [door.spell(value) for value in (-1, 0.5, 2, np.nan)] == ["-1", "0.5", "2", "nan"]


@pytest.mark.parametrize(
    ("values", "complaint"),
    [([], "a list of names"), ("ab", "a list of names"), ([1, 2], "texts"), (["a", "a"], "two")],
)
def test_bad_names_are_refused(values, complaint):
    with pytest.raises(ValueError, match=f"Axis 'door' .*{complaint}"):
        Discrete("door", values)


def test_the_live_view_marks_its_axes_with_the_names():
    pytest.importorskip("bokeh")
    from advt_ros.viz.choices import Choices
    from advt_ros.viz.series import Series

    tiger = load_problem("tiger")
    actions = Choices(tiger.action_space).plot.xaxis[0]
    states = Series(tiger.state_space).layouts[0].children[0].yaxis[0]
    assert actions.major_label_overrides[2].text == "open_right"
    assert states.major_label_overrides[0].text == "left"
