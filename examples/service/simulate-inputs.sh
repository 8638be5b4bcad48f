#!/usr/bin/env bash
# A week of receiver files for LAB1 and the customers CU01 to CU15, with the truth in truth.csv.
set -euo pipefail

caesium='white_fm = 2.9e-14\nflicker_fm = 5e-15'
rubidium='white_fm = 3.4e-14\nflicker_fm = 3e-13\nrandom_walk_fm = 2e-13\ndrift_per_day = 1e-12'
sites=(--site LAB1=36,140)
{
    printf '[clock.LAB1]\nwhite_fm = 2e-16\nflicker_fm = 5e-16\n'
    for number in {1..15}; do
        if ((number % 3)); then noise=$caesium size=e-13; else noise=$rubidium size=e-12; fi
        printf -v name CU%02d "$number"
        printf "[clock.$name]\ny = %d$size\n$noise\n" $((number - 7))
        sites+=(--site "$name=35,$((number * 5 + 1310))e-1")
    done
} > simulated-clocks.toml

tsk simulate --clocks simulated-clocks.toml --from 2024-03-01 --duration 7d "${sites[@]}" \
    --cggtts cggtts -o truth.csv
