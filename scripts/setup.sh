#!/bin/sh
# Create or update a virtual environment with this package in it. The Makefile calls this.
# Usage: setup.sh PYTHON VENV auto|jazzy|kilted|none [REQUIREMENTS_FILE...]
set -eu

python=$1 venv=$2 ros=$3
shift 3

fail() {
    echo "setup: $*" >&2
    exit 1
}

# Runs pip once for each state of the files that say what to install.
install() {
    stamp="$venv/installed/$({ echo "$PWD $*"; cat setup.py requirements/*.txt; } | cksum | tr ' ' -)"
    [ -e "$stamp" ] && return
    echo "setup: pip install $*"
    "$venv/bin/python" -m pip install -qq "$@" && touch "$stamp"
}

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
    fail "Python 3.10 or later is needed; name one, as in: make PYTHON=python3.12"

case $ros in
auto)
    if [ -n "${ROS_DISTRO:-}" ]; then
        "$python" -c 'import rclpy' 2>/dev/null ||
            fail "ROS 2 $ROS_DISTRO is sourced, but $python cannot import its rclpy;" \
                "name the Python that it was built for, as in: make PYTHON=/usr/bin/python3"
        origin="sourced-$ROS_DISTRO"
    elif [ "$(uname -sm)" = "Linux x86_64" ]; then
        origin=jazzy
    else
        origin=none
    fi
    ;;
jazzy | kilted | none) origin=$ros ;;
*) fail "ROS cannot be '$ros'; choose from: auto, jazzy, kilted, none" ;;
esac

# Two ROS distributions cannot share an environment, so a change starts it afresh.
if [ -e "$venv/ros-origin" ] && [ "$(cat "$venv/ros-origin")" != "$origin" ]; then
    echo "setup: $venv was made for ROS '$(cat "$venv/ros-origin")'; remaking it for '$origin'"
    rm -rf "$venv"
fi

if ! "$venv/bin/python" -c 'import pip' 2>/dev/null; then
    case $origin in sourced-*) access=--system-site-packages ;; *) access= ;; esac
    "$python" -m venv $access "$venv" ||
        fail "cannot create $venv; on Debian and Ubuntu, run: sudo apt install python3-venv"
    rm -rf "$venv/installed"
fi
mkdir -p "$venv/installed"
echo "$origin" >"$venv/ros-origin"

# An older pip may make an editable install by setup.cfg, whose script folder is for ROS.
install 'pip>=23.1'
install --editable .
for requirements in "$@"; do
    install --requirement "$requirements"
done

case $origin in
jazzy | kilted)
    if ! install --requirement "requirements/ros-$origin.txt"; then
        [ "$ros" = auto ] || fail "the ROS 2 $origin wheels could not be installed"
        echo "setup: the ROS 2 wheels could not be installed, so carrying on without ROS" >&2
    fi
    ;;
esac
