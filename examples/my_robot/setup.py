from setuptools import setup

setup(
    name="my_robot",
    version="0.1.0",
    packages=["my_robot"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/my_robot"]),
        ("share/my_robot", ["package.xml"]),
        ("share/my_robot/config", ["config/docking.yaml"]),
        ("share/my_robot/launch", ["launch/docking.launch.py"]),
    ],
)
