#!/bin/sh
# Remake the simulated sample data, in the folder given or else beside this script.
set -eu
cd "${1:-$(dirname "$0")}"
seed=0

tsk simulate --seed $seed --write-clocks clocks.toml -o clocks.parquet
tsk simulate --seed $seed --clock LAB1 --dual-frequency --cggtts cggtts/lab -o /dev/null
tsk simulate --seed $seed --clock CUS1 --dual-frequency --cggtts cggtts/customer -o /dev/null

# An optical standard that runs on one day in four, and whose frequency is 1e-15 too high.
tsk select --clock HM1 --to 60240 clocks.parquet | tsk convert --into freq |
    tsk select --keep mjd,y | awk -F, 'NR == 1 { print "mjd,clock,ref,y,tau_s,u_y" }
        NR % 4 == 2 { printf "%d,HM1,OPT,%.5e,86400,1e-17\n", $1, $2 - 1e-15 }' >standard.csv

# Ten minutes of a network clock that is 12 ns ahead of its master, with 2 ns of noise.
tsk simulate --seed $seed --tau0 1s --duration 10min --level-tau 1s --white-pm 3.5e-9 --offset 12ns |
    awk -F, 'NR > 1 { printf "ptp4l[%.3f]: master offset %.0f s2 freq +12\n", 500 + NR, $4 }' >ptp4l.log
