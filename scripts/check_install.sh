#!/usr/bin/env bash
# Follows "Installing" in docs/ros.md in a scratch workspace, and checks that the result works and
# that the system's Python is as it was.
#
# It leaves out rosdep, so the system must have colcon (with colcon-metadata and colcon-ros)
# and the python3-* packages of package.xml.
set -eo pipefail
repository=$(realpath "$(dirname "$0")/..")
workspace=$(mktemp -d)
trap 'rm -rf "$workspace"' EXIT
unset PYTHONPATH LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

mkdir -p "$workspace/src/mrn_inference"
git -C "$repository" ls-files -z | tar -C "$repository" --null -T - -c | tar -x -C "$workspace/src/mrn_inference"
cd "$workspace"
before=$(/usr/bin/python3 -E -m pip freeze)
eval "$(sed -n '/^rosdep install/,/^```/p' "$repository/docs/ros.md" | sed '1d;$d')"

mrn-inference simulate leader_in_view -o run.mcap
mrn-inference infer run.mcap --observer inference_robot --sensor-range 9 --report run.html
mrn-inference infer run.mcap --observer inference_robot --sensor-range 9 --method paper-constrained

versions='import matplotlib.pyplot, numpy, scipy.linalg; print(numpy.__file__, scipy.__file__)'
[[ $(venv/bin/python -c "$versions") == "$(/usr/bin/python3 -c "$versions")" ]]
[[ $(/usr/bin/python3 -E -m pip freeze) == "$before" ]]
echo "It works, with the system's own $(xargs <venv/pins.txt)."
