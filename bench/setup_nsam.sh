#!/bin/sh
# Create .venv-nsam, unless it already has what nsam-requirements.txt lists. The Makefile calls this.
# Usage: setup_nsam.sh PYTHON
set -eu

venv=.venv-nsam requirements=bench/nsam-requirements.txt

cmp -s "$requirements" "$venv/installed" && exit
echo "setup: pip install --requirement $requirements, in $venv"
"$1" -m venv --clear "$venv"
"$venv/bin/python" -m pip install -qq --requirement "$requirements"
cp "$requirements" "$venv/installed"
