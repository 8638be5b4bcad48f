# A time laboratory's routine. Copy this folder, edit the settings below and clocks.toml,
# and install the crontab. It needs tsk, bash, and GNU make, find and date.
#
#   make steer    today's correction: printed once, kept in advice/, and taken as applied
#   make bipm     last month's clock-data file for the BIPM
#   make month    that file, the links, the scale, stability tables and the report
#   make          all of it
#
# MONTH=2024-03 reprocesses another month. To try it: ./simulate-inputs.sh && make -j
#
# Your files go here, in any subfolders:
#   cggtts/       CGGTTS files of your receiver, and of those you compare with
#   readings/     tables of each clock minus UTC(k), with a reading at 0h UTC
#   bulletins/    Circular T and UTCr, as downloaded

LAB      := EX
LAB_CODE := 99999
STATION  := LAB1
ENSEMBLE := --algo at1

# --source is the clock that feeds the adjuster, and --initial the adjuster's setting at the
# first run. Before STEER_FROM it may have had other settings, so those values are not used.
# STEER_AT is the time (UTC) at which the adjuster gets each day's setting.
STEERING   := --law predictive --publication utcr,circular-t --interval 1d --source HM1 --initial 0
GUARDS     := --max-step 2e-13 --max-total 1e-11 --resolution 1e-18
STEER_FROM := 2000-01-01
STEER_AT   := 00:00

TODAY := $(shell date -u +%F)
MONTH := $(shell date -u +%Y-%m -d "$$(date -u +%Y-%m-01 -d $(TODAY)) -1 day")
END   := $(shell date -u +%FT%T -d '$(MONTH)-01 +1 month -1 second')
DATES := --from $(MONTH)-01 --to $(END)

# The state is the only record of what was done to the adjuster. Back it up.
STATE  := steering.json
ADVICE := advice/$(TODAY).csv
# Only the first advice may begin a state. The crontab gives --resume, whatever else is lost.
RESUME := $(if $(wildcard advice/*.csv),--resume)
UTC_K  := 'UTC($(LAB))'

# A result gets its name only when every stage of its pipe has succeeded.
SHELL  := /usr/bin/env bash -o pipefail
RESULT  = -o $(@D)/.$(@F) && mv $(@D)/.$(@F) $@

# An empty file named after a folder's listing, so that a file that was removed, or arrived
# with an old date, is noticed too.
listing = find -L $(1) -name '.*' -prune -o -type f -printf '%p %s %T@\n' 2> /dev/null
stamp   = out/.stamp-$(1).$(firstword $(shell $(listing) | LC_ALL=C sort | cksum))

.PHONY: all steer bipm month clean
all: steer month
bipm: out/$(MONTH)/clock-data.txt
month: bipm out/$(MONTH)/report.html
steer: $(ADVICE)
clean:
	rm -rf out

out out/$(MONTH) advice:
	mkdir -p $@

out/.stamp-%: | out
	@rm -f $(basename $@).* && touch $@

out/links.parquet: $(call stamp,cggtts) Makefile | out
	tsk ingest-cggtts cggtts/ | tsk cv-diff --ref $(STATION) $(RESULT)

out/readings.parquet: $(call stamp,readings) Makefile | out
	tsk convert readings/ $(RESULT)

out/utc.parquet: $(call stamp,bulletins) Makefile | out
	tsk ingest-circt bulletins/ | tsk select --clock $(UTC_K) $(RESULT)

out/scale.parquet: out/readings.parquet clocks.toml
	tsk ensemble $(ENSEMBLE) --clocks clocks.toml $< $(RESULT)

out/scale-utc.parquet: out/scale.parquet out/utc.parquet
	tsk select --clock $(UTC_K) --ref TA,UTC $^ | tsk link --clock TA --ref UTC $(RESULT)

# A day's advice stands once it is given, so newer data do not remake it.
$(ADVICE): | out/utc.parquet advice
	tsk select --from $(STEER_FROM) out/utc.parquet | tsk steer $(STEERING) $(GUARDS) \
	  --clocks clocks.toml --state $(STATE) $(RESUME) --now $(TODAY)T$(STEER_AT) $(RESULT)
	@cat $@

# Two jobs cannot open the state at once, so the list waits for any advice that is asked for.
ASKED := $(if $(filter all steer,$(or $(MAKECMDGOALS),all)),$(ADVICE))
out/corrections.csv: $(wildcard $(STATE)) $(ASKED) | out
	tsk steer --state $(STATE) --list $(RESULT)

out/$(MONTH)/clock-data.txt: out/readings.parquet clocks.toml | out/$(MONTH)
	tsk export-clocks --lab-code $(LAB_CODE) --clocks clocks.toml $(DATES) $< $(RESULT)

out/$(MONTH)/stability.csv: out/scale.parquet | out/$(MONTH)
	tsk select --to $(END) $< | tsk adev $(RESULT)

out/$(MONTH)/link-stability.csv: out/links.parquet | out/$(MONTH)
	tsk select $(DATES) $< | tsk adev --stat tdev $(RESULT)

out/$(MONTH)/report.html: out/scale.parquet out/utc.parquet out/scale-utc.parquet \
    out/links.parquet out/$(MONTH)/stability.csv out/$(MONTH)/link-stability.csv \
    $(if $(wildcard advice/$(MONTH)-*.csv),out/corrections.csv)
	tsk report --title 'UTC($(LAB)), $(MONTH)' $(DATES) $^ $(RESULT)
