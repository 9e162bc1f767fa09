cmake_minimum_required(VERSION 3.16)
project(alp_ros_interfaces)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/AchieveGoal.action
  action/Charge.action
  action/Grip.action
  msg/Number.msg
  msg/Numbers.msg
  msg/State.msg
  msg/Tag.msg
  msg/TagArray.msg
  msg/Variable.msg
  srv/Export.srv
  srv/GetPlan.srv
  srv/Look.srv
  srv/NameValue.srv
  srv/Retire.srv
  srv/Tell.srv
  DEPENDENCIES builtin_interfaces
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
