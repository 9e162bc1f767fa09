#!/bin/sh
# Build interface packages over the ROS wheels, and install them in the same environment.
# Usage: build_interfaces.sh VENV PACKAGE_FOLDER...
set -eu

venv=$(cd "$1" && pwd)
python="$venv/bin/python"
shift

fail() {
    echo "setup: $*" >&2
    exit 1
}

[ "$(cat "$venv/ros-origin")" = jazzy ] ||
    fail "this builds over the Jazzy wheels only; with a ROS 2 distribution, use colcon"
command -v cmake >/dev/null && command -v g++ >/dev/null ||
    fail "a compiler is needed; on Debian and Ubuntu, run: sudo apt install cmake g++ python3-dev"
"$python" -m pip install -qq --requirement "$(dirname "$0")/../requirements/ros-jazzy-build.txt"

# The wheels' CMake files name the headers of the Python that they were built with.
python_headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
numpy_headers=$("$python" -c 'import numpy; print(numpy.get_include())')
find "$venv/share" -name '*.cmake' -exec grep -q /opt/python/cp3 {} \; -exec sed -i -E \
    -e "s#/opt/python/cp3[^;\"]*/numpy/_?core/include#$numpy_headers#g" \
    -e "s#/opt/python/cp3[^;\"]*/include/python3[.0-9]*#$python_headers#g" {} +

export AMENT_PREFIX_PATH="$venv"
for package in "$@"; do
    stamp="$venv/installed/built-$(basename "$package")"
    sources=$(find "$package" -type f -exec cksum {} + | cut -d ' ' -f 1,2 | sort | cksum)
    [ "$(cat "$stamp" 2>/dev/null)" = "$sources" ] && continue
    echo "setup: building $package"
    build="$venv/build"
    rm -rf "$build"
    mkdir "$build"
    {
        cmake -S "$package" -B "$build" -Wno-dev -DBUILD_TESTING=OFF \
            -DCMAKE_PREFIX_PATH="$venv" -DCMAKE_INSTALL_PREFIX="$venv" \
            -DPython3_EXECUTABLE="$python" -DPYTHON_EXECUTABLE="$python" &&
            cmake --build "$build" --parallel "$(nproc)" &&
            cmake --install "$build"
    } >"$build/log" 2>&1 || {
        tail -n 40 "$build/log" >&2
        exit 1
    }
    rm -rf "$build"
    echo "$sources" >"$stamp"
done
