# colcon builds the package with this file, since messages need CMake. pip uses setup.py.
cmake_minimum_required(VERSION 3.16)
project(advt_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(rcl_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/RunTask.action
  msg/Action.msg
  msg/Belief.msg
  msg/Candidates.msg
  msg/Observation.msg
  msg/Risk.msg
  msg/Statistics.msg
  msg/Step.msg
  srv/SetBelief.srv
  DEPENDENCIES rcl_interfaces std_msgs
)

# The generator has made a Python package of this name already, so ament_python_install_package
# would fail (ros2/rosidl_python#141). The sources join it, and their __init__.py wins.
ament_get_python_install_dir(python_dir)
install(DIRECTORY advt_ros/ DESTINATION ${python_dir}/advt_ros PATTERN __pycache__ EXCLUDE PATTERN *.pyc EXCLUDE)
install(DIRECTORY config DESTINATION ${python_dir}/advt_ros)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(PROGRAMS scripts/nodes/planner scripts/nodes/simulator scripts/nodes/base_simulator
  scripts/nodes/viewer
  DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/nodes/advt DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 1800 WORKING_DIRECTORY ${CMAKE_SOURCE_DIR})
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
