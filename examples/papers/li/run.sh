#!/usr/bin/env bash
# Li et al. (2010): the choices behind TA(NTSC). Table 1 is the paper's; the readings are simulated.
set -euo pipefail
table_1=$(dirname "$0")/table-1.csv

# Section 3.3: a clock takes no part if it is above the maker's 1e-14 at every tau.
tsk screen "$table_1" --limit 1e-14 --at any -o screen.csv
rejected=$(tsk screen "$table_1" --limit 1e-14 --at any --list-failing)

# Eighteen clocks with the frequency noises that best fit table 1, read every 5 days for six years.
tsk noise "$table_1" --terms white_fm,flicker_fm,random_walk_fm --write-clocks clocks.toml -o models.csv
simulate() { tsk simulate --clocks clocks.toml --tau0 5d --duration 2160d "$@"; }
simulate -o steady.parquet
simulate --degrade Cs146=61800,5 -o degrading.parquet

# scale INPUT NAME OPTIONS... computes one time scale, with no fault test but the paper's own.
scale() { tsk ensemble "$1.parquet" --no-step-detection -o "$2.parquet" --name "${@:2}"; }
ntsc=(--algo ntsc --monitor "$rejected")
# compare RESULT FROM TITLE SCALES... gives their stability against true time from that MJD on.
compare() {
    tsk select "${@:4}" --clock TRUE --from "$2" | tsk adev --taus 5d,10d,30d,50d,60d -o "$1.csv"
    tsk plot "$1.csv" --title "$3 (simulated)" -o "$1.png"
}

# Figure 2, table 2 and table 3: the window in months, the cap a/N, and the set of clocks.
scale steady NTSC "${ntsc[@]}"
for months in 3 9 12; do scale steady window-$months "${ntsc[@]}" --window $months; done
for a in 1.4 1.9 2.5 3; do scale steady cap-$a "${ntsc[@]}" --cap $a; done
scale steady all-18 --algo ntsc --spec 1
compare sweeps 60360 'NTSC, and one choice changed' {NTSC,window-{3,9,12},cap-{1.4,1.9,2.5,3},all-18}.parquet

# Figure 3: how many of the weights sit at the cap?
for a in 1.4 2.1 3; do
    tsk ensemble steady.parquet --no-step-detection "${ntsc[@]}" --cap $a --summary -o weights-$a.csv
done

# Section 3.2.2: a least variance. The paper gives no value; this one puts its 30 % at the cap.
scale steady least-variance "${ntsc[@]}" --min-adev 2.6e-15
tsk ensemble steady.parquet --no-step-detection "${ntsc[@]}" --min-adev 2.6e-15 --summary -o weights-least.csv

# What holds NTSC back? Try the single pass of Hanado's steps, and a 3-sigma rule that never acts.
scale steady one-pass "${ntsc[@]}" --passes 1
scale steady no-rule "${ntsc[@]}" --fault-sigma 1e9

# Figure 4: against ALGOS, and again for a last year in which the best clock is five times noisier.
scale steady ALGOS --algo algos
scale degrading NTSC-degrading "${ntsc[@]}"
scale degrading ALGOS-degrading --algo algos
compare figure-4 60360 'NTSC, its variants and ALGOS' {NTSC,least-variance,one-pass,no-rule,ALGOS}.parquet
compare degrading 61800 'The year in which Cs146 degrades' {NTSC,ALGOS}{,-degrading}.parquet

tsk select screen.csv --where meets=false --format table
tsk select sweeps.csv figure-4.csv --where tau_s=432000,2592000 --keep ref,tau_s,dev --format table
