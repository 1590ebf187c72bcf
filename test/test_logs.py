"""Logs of every format, whole and damaged, and the recorder. None of it needs ROS."""

import json
import math
import shutil
import subprocess
import sys
import time

import level
import numpy as np
import pytest
from toys import REPOSITORY

from advt_ros import load_problem
from advt_ros.cli import main
from advt_ros.control.jobs import Step
from advt_ros.logs.definitions import OWN_TYPES
from advt_ros.logs.log import Log
from advt_ros.planner.record import StepRecord

pytest.importorskip("rosbags")
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from advt_ros.logs import recorder

WIRING = {
    "inputs.flow.type": "sensor_msgs/msg/Temperature",
    "inputs.flow.fields.flow": "temperature",
    "outputs.valve.type": "std_msgs/msg/Float64",
    "outputs.valve.fields.valve": "data",
    "outputs.valve.scale.valve": 2.0,
}
SMALL = ["--simulations", "100", "--set", "particles=2000", "--set", "memory_mb=8"]


def steps_in(path, parameters=None):
    items = Log(path).items(load_problem(level.PROBLEM), parameters or {})
    return [[*each.command, *each.observation] for each in items if isinstance(each, Step)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("valve,flow\n1.5,900\n-2,\n0,1000.25\n", "utf-8"),
        ("Flow;Valve\r\n900;1,5\r\n;-2\r\n1000,25;0\r\n;\r\n", "utf-8-sig"),
        (
            'sep=,\nMessung März\n\nt,VALVE, flow \n0,"1,5",900\n,,\n1,-2,NaN\n2,0,"1000,25"',
            "cp1252",
        ),
        ("flow\n\nvalve\tflow\t\n1.5\t900\n\n\N{MINUS SIGN}2\n0\t1.00025E+03\t\n", "utf-16"),
        ("valve,flow\r1.5,900\r-2,#N/A\r0,1000.25\r", "utf-8"),
    ],
)
def test_a_spreadsheets_csv_gives_the_same_steps(tmp_path, text, encoding):
    (path := tmp_path / "log.csv").write_bytes(text.encode(encoding))
    expected = np.array([[1.5, 900], [-2, math.nan], [0, 1000.25]])
    assert steps_in(path) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header"),
        ("valve,flux\n1,2\n", "none of the columns flow"),
        ("valve,flow\n1,5,900\n", "line 2 has more cells"),
        ("valve,flow\n1,high\n", "line 2: 'high' in the column flow is no number"),
        ("valve,flow\n1,2\n,3\n", "line 3: The action's valve must be finite"),
        ("valve;flow\n1;1.120\n1;963\n", "thousands separator"),
        ("flow,Flow\n1,2\n", "the column flow twice"),
    ],
)
def test_a_bad_csv_file_names_its_cause(tmp_path, text, cause):
    (path := tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        steps_in(path)


def write_bag(path, kind, count=400):
    """By the library alone: each second a command, and a reading just before the next."""
    store = get_typestore(Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_JAZZY)
    types, serialise = store.types, store.serialize_ros1 if kind == "ros1" else store.serialize_cdr
    if kind == "ros1":
        writer = rosbag1.Writer(path := path.with_suffix(".bag"))
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[kind.upper()])
    names = {"/r1/flow": "sensor_msgs/msg/Temperature", "/r1/valve": "std_msgs/msg/Float64"}
    with writer:
        flow, valve = (writer.add_connection(*each, typestore=store) for each in names.items())
        for second in range(100, 100 + count):
            stamp = types["builtin_interfaces/msg/Time"](second, 0)
            header = types["std_msgs/msg/Header"](*[0] * (kind == "ros1"), stamp, "x" * 8000)
            reading = types[flow.msgtype](header, float(second), 0.0)
            command = types[valve.msgtype](2.0 * (second % 7))
            for connection, message in (flow, reading), (valve, command):
                writer.write(connection, second * 10**9, serialise(message, connection.msgtype))
    return path


@pytest.mark.parametrize("kind", ["sqlite3", "mcap", "ros1"])
def test_a_bag_passes_through_the_adapters_and_gives_what_it_has_when_cut(tmp_path, caplog, kind):
    path = write_bag(tmp_path / "bag", kind)
    whole = steps_in(path, WIRING)
    expected = [[(second - 1) % 7, second] for second in range(101, 499)]
    assert whole[1:] == pytest.approx(np.array(expected))
    assert not caplog.text
    if path.is_dir():
        (path / "metadata.yaml").unlink()
        assert steps_in(path, WIRING) == whole
        assert "lacks its metadata" in caplog.text
    file = next(path.iterdir()) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    part = steps_in(file, WIRING)
    assert len(part) > 200
    assert part == whole[: len(part)]
    assert "cut off" in caplog.text


def test_a_missing_topic_is_named_beside_those_that_exist(tmp_path):
    path = write_bag(tmp_path / "bag", "mcap", 3)
    with pytest.raises(ValueError, match=r"no topic 'flux'\. It has: /r1/flow, /r1/valve"):
        steps_in(path, WIRING | {"inputs.flow.topic": "flux"})
    with pytest.raises(ValueError, match="/r1/flow has sensor_msgs/msg/Temperature"):
        steps_in(path, WIRING | {"inputs.flow.type": "sensor_msgs/msg/Range"})


def test_the_definitions_for_bags_are_those_of_the_messages():
    for name, text in OWN_TYPES.items():
        lines = (REPOSITORY / "msg" / f"{name.split('/')[2]}.msg").read_text().splitlines()
        assert " ".join(line.split("#")[0] for line in lines).split() == text.split()


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs") / "run"
    noise = "--set", "model.noise=50.0", "--set", "model.wander=20.0"
    assert main(["run", level.PROBLEM, *SMALL, *noise, "--episodes=2", f"--record={folder}"]) == 0
    return folder


def test_a_replay_gives_the_recorded_beliefs_and_another_model_does_not(recording, capsys):
    assert main(["replay", level.PROBLEM, str(recording), "--simulations=100"]) == 0
    printed = capsys.readouterr().out
    assert "0 of 100 beliefs differ" in printed
    assert int(printed.split(" of 100 readings")[0].split()[-1]) < 4
    assert main(["replay", level.PROBLEM, str(recording), *SMALL, "--set=model.gain=-1.0"]) == 0
    printed = capsys.readouterr().out
    assert all(
        words in printed for words in ("had a surprise of", "in place of valve=", "level by")
    )


def test_a_recording_of_the_first_format_opens_whole():
    log = Log(REPOSITORY / "test/released/recording")
    items = list(log.items(load_problem("tiger"), log.recorded_parameters()))
    records = [each for each in items if isinstance(each, StepRecord)]
    assert [each.step for each in records] == list(range(len(records)))
    assert len(records) == 1 + sum(isinstance(each, Step) for each in items) > 2
    assert "discounted return" in records[-1].ending
    assert log.recorded_parameters()["particles"] == 50


def with_settings(folder, settings):
    from advt_ros.logs.recording import Recording

    made = Recording(folder, 1, load_problem("tiger"), {})
    made._add("advt/settings", "std_msgs/msg/String", 1.0, {"data": json.dumps(settings)})
    made.recorder.close()
    return str(folder)


def test_a_later_format_and_a_strangers_converter_are_refused(tmp_path, capsys):
    foreign = {"format": 1, "parameters": {"inputs.a.converter": "os:system"}}
    assert main(["replay", "tiger", with_settings(tmp_path / "a", foreign)]) == 1
    assert main(["replay", "tiger", with_settings(tmp_path / "b", foreign | {"format": 2})]) == 1
    printed = capsys.readouterr().err
    assert "If you trust it" in printed
    assert "has format 2, but this release reads format 1" in printed


def test_a_recording_never_replaces_another(recording, tmp_path):
    folder = shutil.copytree(recording, tmp_path / "run")
    before = {each: each.read_bytes() for each in folder.iterdir()}
    assert main(["run", level.PROBLEM, *SMALL, f"--record={folder}"]) == 0
    assert {each: each.read_bytes() for each in folder.iterdir()} == before
    assert len(steps_in(tmp_path / "run_2")) == 50


def noise(number, is_latched=False):
    text = np.random.default_rng(number).bytes(4000).hex().encode() + b"\0"
    data = b"\0\1\0\0" + len(text).to_bytes(4, "little") + text
    topic = "/kept" if is_latched else "/noise"
    return recorder.Entry(
        topic, "std_msgs/msg/String", lambda: "string data", lambda: data, number, is_latched
    )


def test_it_keeps_to_its_size_and_keeps_the_newest_and_what_is_latched(tmp_path, caplog):
    writer = recorder.Recorder(tmp_path / "bag", 1)
    for number in range(1, 1000):
        writer.add(noise(number, is_latched=number == 1), waits=True)
    writer.close()
    assert 0.5 < sum(each.stat().st_size for each in writer.folder.iterdir()) / 2**20 < 1
    first, *_, last = Log(writer.folder).bag.messages(["/kept", "/noise"])
    assert (first.topic, last.time) == ("/kept", pytest.approx(999e-9))
    assert not caplog.text


@pytest.mark.parametrize("mishap", ["kill", "full disk"])
def test_it_survives_with_what_it_had(tmp_path, mishap):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500_000,) * 2)"
    script = f"""
import sys, time
from test_logs import noise, recorder
{limit if mishap == "full disk" else ""}
writer = recorder.Recorder(sys.argv[1], 100)
for number in range(1, 200):
    writer.add(noise(number))
    time.sleep(0.01)
print("It drives on.", flush=True)
time.sleep(100)
"""
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path += {sys.path}\n{script}",
        tmp_path / "bag",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"It drives on.\n"
        time.sleep(0.1)
        process.kill()
        assert (b"ends here" in process.stderr.read()) == (mishap == "full disk")
    assert len(list(Log(tmp_path / "bag").bag.messages(["/noise"]))) > 20
