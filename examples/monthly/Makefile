# A time laboratory's routine. Copy this folder, edit the settings below and clocks.toml,
# and install the crontab. It needs tsk, bash, and GNU make, find and date.
#
#   make daily    read the new files, compute the scale, steer, and say what needs attention
#   make steer    today's correction alone: printed once, kept in advice/, and taken as applied
#   make check    the findings alone
#   make bipm     last month's clock-data file for the BIPM, unless its readings have findings
#   make month    that file, stability tables and the report
#   make          all of it
#
# MONTH=2024-03 reprocesses another month. To try it: ./simulate-inputs.sh && make -s
#
# Your files go here, in any subfolders:
#   cggtts/       CGGTTS files of one receiver or several
#   readings/     tables of each clock minus UTC(k); set GRID to their spacing
#   bulletins/    Circular T and UTCr, as the BIPM gives them: issues, or your laboratory's series

LAB      := EX
LAB_CODE := 99999
GRID     := --every 1h --fill 3h
ENSEMBLE := --algo kalman
# For common view against one of the receivers, write: cv-diff --ref STATION
LINKS    := one-way
LIMITS   := --max-offset 50

# SOURCE is the clock that feeds the adjuster, and --initial the adjuster's setting at the
# first run. Before STEER_FROM it may have had other settings, so those values are not used.
# STEER_AT is the time (UTC) at which the adjuster gets each day's setting.
SOURCE     := HM1
STEERING   := --law predictive --publication utcr,circular-t --via TA --interval 1d --initial 0
GUARDS     := --max-step 2e-13 --slew --max-total 1e-11 --resolution 1e-18
STEER_FROM := 2000-01-01
STEER_AT   := 00:15

# The tables are made from all files each day, so their warnings would come again each day.
# 'make check' tells what is new. To read them all: make clean tables QUIET=
QUIET := -q

TODAY := $(shell date -u +%F)
MONTH := $(shell date -u +%Y-%m -d "$$(date -u +%Y-%m-01 -d $(TODAY)) -1 day")
END   := $(shell date -u +%FT%T -d '$(MONTH)-01 +1 month -1 second')
DAYS  := $(shell date -u +%d -d $(END))
DATES := --from $(MONTH)-01 --to $(END)
NOW   := --now $(TODAY)T$(STEER_AT)

# The state and advice/ are the only records of what was done to the adjuster. Back them up.
STATE  := steering.json
ADVICE := advice/$(TODAY).csv
# Only the first advice may begin a state. The crontab gives --resume, whatever else is lost.
RESUME := $(if $(wildcard advice/*.csv),--resume)
UTC_K  := 'UTC($(LAB))'
TABLES := out/tracks.parquet out/readings.parquet out/scale.parquet out/utc.parquet

# A result gets its name only when every stage of its pipe has succeeded.
SHELL  := /usr/bin/env bash -o pipefail
RESULT  = -o $(@D)/.$(@F) && mv $(@D)/.$(@F) $@

# An empty file named after a folder's listing, so that a file that was removed, or arrived
# with an old date, is noticed too.
listing = find -L $(1) -name '.*' -prune -o -type f -printf '%p %s %T@\n' 2> /dev/null
stamp   = out/.stamp-$(1).$(firstword $(shell $(listing) | LC_ALL=C sort | cksum))

# A stage that fails must not stop the next: steering goes on with yesterday's scale, and the
# check matters most on such a day.
in-turn = +@for stage in $(1); do $(MAKE) -k --no-print-directory $$stage || failed=1; done; \
  exit $${failed:-0}

.PHONY: all daily steer check tables findings bipm month clean
all:   ; $(call in-turn,daily month)
daily: ; $(call in-turn,tables $(ADVICE) out/corrections.csv findings)
steer: ; $(call in-turn,tables $(ADVICE))
check: ; $(call in-turn,tables out/corrections.csv findings)
tables: $(TABLES)
bipm: out/$(MONTH)/clock-data.txt
month: bipm out/$(MONTH)/report.html
clean:
	rm -rf out

out out/$(MONTH) advice:
	mkdir -p $@

out/.stamp-%: | out
	@rm -f $(basename $@).* && touch $@

out/tracks.parquet: $(call stamp,cggtts) | out
	tsk ingest-cggtts $(QUIET) cggtts/ $(RESULT)

# A switched counter reads its channels seconds apart, and the scale needs common epochs.
# The files are read without QUIET, since no later stage can see that one was cut short.
out/readings.parquet: $(call stamp,readings) Makefile | out
	tsk select readings/ --format parquet | tsk resample $(QUIET) $(GRID) --origin 0 $(RESULT)

out/scale.parquet: out/readings.parquet clocks.toml
	tsk ensemble $(QUIET) $(ENSEMBLE) --clocks clocks.toml $< $(RESULT)

out/utc.parquet: $(call stamp,bulletins) Makefile | out
	tsk ingest-circt bulletins/ | tsk select --clock $(UTC_K) $(RESULT)

# A day's advice stands once it is given, so newer data do not remake it.
$(ADVICE): | advice
	tsk select --clock $(UTC_K) --from $(STEER_FROM) $(wildcard out/utc.parquet out/scale.parquet) \
	  < /dev/null | tsk steer $(STEERING) $(GUARDS) --source $(SOURCE) --clocks clocks.toml \
	  --state $(STATE) $(RESUME) $(NOW) $(RESULT)
	@cat $@

out/corrections.csv: $(wildcard $(STATE)) | out
	tsk steer --state $(STATE) --list $(RESULT)

findings:
	tsk check $(NOW) --within 7d $(LIMITS) --clocks clocks.toml \
	  $(wildcard $(TABLES) out/corrections.csv) < /dev/null

out/links.parquet: out/tracks.parquet clocks.toml Makefile
	tsk $(LINKS) $(QUIET) --clocks clocks.toml $< $(RESULT)

out/scale-utc.parquet: out/scale.parquet out/utc.parquet
	tsk select --clock $(UTC_K) --ref TA,UTC $^ | tsk link --clock TA --ref UTC $(RESULT)

out/$(MONTH)/clock-data.txt: out/readings.parquet clocks.toml | out/$(MONTH)
	tsk check --now $(END) --within $(DAYS)d --clocks clocks.toml $< || [ -n '$(ANYWAY)' ] || \
	  { echo '$@ is not made: declare these in clocks.toml, or give ANYWAY=yes' >&2; false; }
	tsk export-clocks --lab-code $(LAB_CODE) --clocks clocks.toml $(DATES) $< $(RESULT)

out/$(MONTH)/stability.csv: out/scale.parquet | out/$(MONTH)
	tsk select --to $(END) $< | tsk adev $(QUIET) $(RESULT)

out/$(MONTH)/link-stability.csv: out/links.parquet | out/$(MONTH)
	tsk select $(DATES) $< | tsk adev $(QUIET) --stat tdev $(RESULT)

out/$(MONTH)/report.html: out/scale.parquet out/utc.parquet out/scale-utc.parquet \
    out/tracks.parquet out/links.parquet out/$(MONTH)/stability.csv \
    out/$(MONTH)/link-stability.csv $(if $(wildcard advice/$(MONTH)-*.csv),out/corrections.csv)
	tsk report --title 'UTC($(LAB)), $(MONTH)' $(DATES) $(LIMITS) --clocks clocks.toml $^ $(RESULT)
