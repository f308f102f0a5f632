#!/usr/bin/env bash
# Runs the tests on the versions of each supported ROS 2 distribution, each in an environment of
# its own under .venv/matrix. Humble has no rclpy wheels, so there the ROS-free part runs.
#
#   scripts/matrix.sh [kilted] [jazzy] [humble] [-- pytest arguments]
#
# It needs Python 3.12 and 3.10: on the PATH, from pyenv, or named in PYTHON_3_12 and PYTHON_3_10.
set -euo pipefail
cd "$(dirname "$0")/.."

UBUNTU_24=(numpy==1.26.4 scipy==1.11.4 cvxpy==1.6.7)
UBUNTU_22=(numpy==1.21.5 scipy==1.8.0 cvxpy==1.6.0 pyparsing==2.4.7)
JAZZY=(
    'ros-rclpy[fastrtps]==7.1.6'
    ros-{diagnostic,geometry,nav,std,visualization}-msgs==5.3.6
    ros-std-srvs==5.3.6
)

# Neither a sourced ROS 2 nor the wheels of another environment may leak in.
unset PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE

find_python() {
    local version=$1 named=PYTHON_${1/./_} candidate
    for candidate in "${!named:-}" "python$version" \
        "$(pyenv root 2>/dev/null)/versions/$version".*/bin/python; do
        if "$candidate" --version 2>/dev/null | grep -q "^Python $version\."; then
            echo "$candidate"
            return
        fi
    done
    echo "Python $version was not found; install it, or name it in $named" >&2
    return 1
}

# check NAME PYTHON_VERSION REQUIREMENT...
check() {
    local venv=${MATRIX_DIR:-.venv/matrix}/$1 python
    python=$(find_python "$2") &&
        "$python" -m venv "$venv" &&
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "${@:3}" &&
        "$venv/bin/python" -m pytest "${parallel[@]}" "${pytest_arguments[@]}"
}

kilted() { MRN_REQUIRE_ROS=1 check kilted 3.12 -e '.[test,ros]' "${UBUNTU_24[@]}"; }
jazzy() { MRN_REQUIRE_ROS=1 check jazzy 3.12 -e '.[test]' "${UBUNTU_24[@]}" "${JAZZY[@]}"; }
humble() { MRN_REQUIRE_ROS='' check humble 3.10 -e '.[test]' "${UBUNTU_22[@]}"; }

distributions=()
while (($#)) && [[ $1 != -- ]]; do
    if [[ ! $1 =~ ^(kilted|jazzy|humble)$ ]]; then
        echo "unknown distribution '$1'; known: kilted, jazzy, humble" >&2
        exit 2
    fi
    distributions+=("$1")
    shift
done
pytest_arguments=("${@:2}")
read -ra parallel <<<"${PARALLEL:-}" # from the Makefile
((${#distributions[@]})) || distributions=(kilted jazzy humble)

results=()
for distribution in "${distributions[@]}"; do
    echo "== $distribution"
    if "$distribution"; then outcome=ok; else outcome=FAILED; fi
    results+=("$distribution: $outcome")
done
printf '%s\n' "${results[@]}"
[[ ${results[*]} != *FAILED* ]]
