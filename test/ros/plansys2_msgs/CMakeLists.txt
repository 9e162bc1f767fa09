cmake_minimum_required(VERSION 3.16)
project(plansys2_msgs)

find_package(ament_cmake REQUIRED)
find_package(std_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/ActionExecution.msg
  msg/Node.msg
  msg/Param.msg
  srv/AffectNode.srv
  srv/AffectParam.srv
  srv/GetProblemInstances.srv
  srv/GetStates.srv
  DEPENDENCIES std_msgs
)

ament_package()
