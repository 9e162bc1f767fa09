# NOT YET RUN: this workflow has never been executed, so expect to adjust it on its first run.
name: ROS 2

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  colcon:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    runs-on: ubuntu-latest
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
      PIP_BREAK_SYSTEM_PACKAGES: "1" # rosdep installs some keys with pip
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/alp_ros

      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install -y graphviz python3-pip
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install -y --from-paths src --ignore-src

      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --base-paths src src/alp_ros/interfaces

      # Without CI=true, a test skips if it lacks a browser, a planner or a recording.
      - name: Test
        run: |
          source install/setup.bash
          env -u CI colcon test --event-handlers console_direct+
          colcon test-result --verbose
