"""Lists of detections in a camera's frame, by configuration alone."""

import math

import cart
import numpy as np
import pytest
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion, TransformStamped
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from advt_ros.messages.adapters import make_adapters
from advt_ros.messages.detections import locator
from advt_ros.messages.transforms import Transforms, matrix_of, quaternion_of
from advt_ros.ros.common import LATCHED


def adapter(left, right, kind="geometry_msgs/msg/PoseArray", **keys):
    keys |= {"type": kind, "fields.left": left, "fields.right": right}
    given = {f"inputs.camera.{key}": value for key, value in keys.items()}
    return make_adapters("inputs", given, cart.make_problem(), False)[0]


def link(second, x, yaw):
    message = TransformStamped(header=Header(frame_id="map"), child_frame_id="camera")
    message.header.stamp.sec, message.transform.translation.x = second, x
    message.transform.rotation = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return message


def seen(*places, frame="camera"):
    message = PoseArray(poses=[Pose(position=Point(x=x, y=y)) for x, y in places])
    message.header.frame_id, message.header.stamp.sec = frame, 11
    return message


def test_the_nearest_come_first_and_what_is_not_there_is_missing():
    camera = adapter("poses[0].position.x", "poses[1].position.x", nearest="poses[].position")
    assert camera.read(seen((5.0, 0.0), (math.nan, 0.0), (1.0, 3.0), (-2.0, 0.0))) == {
        "left": -2,
        "right": 1,
    }
    assert math.isnan(camera.read(seen((5.0, 0.0)))["right"])
    assert all(map(math.isnan, camera.read(seen()).values()))


def test_points_and_orientations_go_through_tf_as_of_their_stamp():
    tree = Transforms()
    for each in link(10, 0.0, math.pi / 2), link(12, 2.0, math.pi / 2):
        tree.add(each)
    camera = adapter("poses[0].position.x", "poses[0].orientation.yaw", transform=True)
    camera.locate = locator(tree, "map")
    assert camera.read(seen((4.0, 3.0))) == pytest.approx({"left": 1 - 3, "right": math.pi / 2})
    with pytest.raises(ValueError, match="no way from its frame 'moon' to frame_id, 'map'"):
        camera.read(seen((4.0, 3.0), frame="moon"))

    paths = "markers[0].pose.position.y", "markers[1].pose.position.y"
    markers = adapter(*paths, "visualization_msgs/msg/MarkerArray", transform=True)
    markers.locate = camera.locate
    found = [
        Marker(header=seen(frame=f).header, pose=seen((4.0, 3.0)).poses[0])
        for f in ("camera", "map")
    ]
    assert markers.read(MarkerArray(markers=found)) == pytest.approx({"left": 4, "right": 3})


def test_the_node_reads_them_through_tf(graph):
    tf = pytest.importorskip("tf2_msgs.msg").TFMessage
    graph.node.create_publisher(tf, "/tf_static", LATCHED).publish(
        tf(transforms=[link(0, 3.0, math.pi)])
    )
    camera = graph.node.create_publisher(PoseArray, "camera", 10)

    def detect():
        message = seen((9.0, 0.0), (1.0, 0.0))
        message.header.stamp = graph.stamp()
        camera.publish(message)

    graph.every(0.05, detect)
    keys = {"type": "geometry_msgs/msg/PoseArray", "fields.left": "poses[0].position.x"}
    keys |= {"nearest": "poses[].position", "transform": True}
    wiring = {f"inputs.camera.{key}": value for key, value in keys.items()}
    graph.planner(
        problem=cart.PROBLEM, mode="realtime", seconds=0.005, wait_for_task=True, **wiring
    )
    graph.next(graph.beliefs, lambda belief: abs(belief.mean[0] - 2.0) < 0.2)


def test_a_quaternion_comes_back_from_its_matrix():
    for q in [*np.random.default_rng(0).normal(size=(20, 4)), *np.eye(4)]:
        found = quaternion_of(matrix_of(0, 0, 0, *q))
        assert abs(found @ q) == pytest.approx(np.linalg.norm(q))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"nearest": "poses"}, r"mark one list with \[\]"),
        ({"nearest": "poses[].place"}, "Pose has no field 'place'"),
        ({"transform": True}, "transform needs a field within a point"),
    ],
)
def test_a_mistake_is_named(keys, cause):
    with pytest.raises(ValueError, match=cause):
        adapter("header.stamp.sec", "header.stamp.nanosec", **keys)
