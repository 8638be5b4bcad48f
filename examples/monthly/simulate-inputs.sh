#!/usr/bin/env bash
# Fill cggtts/, readings/ and bulletins/ with simulated files, as they would stand on a day.
# Usage: ./simulate-inputs.sh [YYYY-MM-DD] [FAULT...]    --help lists the faults.
# For a day other than today, run make TODAY=that day.
set -euo pipefail

# The Python beside tsk is the one that has it installed.
exec "$(dirname "$(readlink -f "$(command -v tsk)")")/python" "$(dirname "$0")/laboratory.py" "$@"
