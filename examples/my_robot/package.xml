<?xml version="1.0"?>
<package format="3">
  <name>my_robot</name>
  <version>0.1.0</version>
  <description>An example of a package that plans its own problem with advt_ros.</description>
  <maintainer email="maintainers@advt-ros.example">The advt_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>advt_ros</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
