#!/bin/sh
# Create an environment with the oldest Python and libraries that setup.py allows, and no ROS.
set -eu

folder=.venv-oldest
stamp="$folder/installed-$({ echo "$PWD"; cat setup.py requirements/dev.txt "$0"; } | cksum | tr ' ' -)"
[ -e "$stamp" ] && exit
command -v micromamba >/dev/null || {
    echo "setup: micromamba is needed, to get an old Python from conda-forge; install it" >&2
    exit 1
}

# numpy>=1.21 becomes numpy==1.21.*, since the first release of a series may not run on that Python.
python=$(sed -nE 's/.*python_requires=">=([0-9.]+)".*/\1/p' setup.py)
pins=$(sed -nE '/install_requires/,/\]/ s/ *"(.+)>=(.+)",/\1==\2.*/p' setup.py)

echo "setup: creating $folder with Python $python"
rm -rf "$folder"
# That PyYAML has no wheel for this Python, and no longer builds from source.
micromamba create --quiet --yes --prefix "$PWD/$folder" --override-channels --channel conda-forge \
    "python=$python" pip "$(echo "$pins" | sed -n 's/PyYAML/pyyaml/p')"
{
    echo "$pins"
    grep -vE '^(mypy|playwright|ruff|types-|unified-planning|up-)' requirements/dev.txt
} >"$folder/requirements.txt"
"$folder/bin/python" -m pip install -qq --editable . --requirement "$folder/requirements.txt"
touch "$stamp"
