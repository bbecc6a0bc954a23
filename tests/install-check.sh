#!/bin/sh
# Installs a wheel, and the last commit through git, outside the checkout. Each does the main job.
set -eux
top=$(dirname "$(readlink -f "$0")")/..
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export GRADEBOX_STATE_DIR="$work/state"

"$top/.venv/bin/python" -m build --outdir dist "$top" > build.log 2>&1 || { cat build.log; exit 1; }
"$top/.venv/bin/python" -m venv venv
for source in dist/*.whl "git+file://$(readlink -f "$top")"; do
    venv/bin/pip install --quiet "$source"
    venv/bin/gradebox setup
    venv/bin/gradebox new c exercise
    timeout 600 venv/bin/gradebox run exercise
    timeout 600 venv/bin/python "$(find venv -path '*/gradebox/data/examples/demo.py')"
    venv/bin/pip uninstall --quiet --yes gradebox
    rm -r exercise
done
