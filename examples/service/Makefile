# A remote calibration service: from every customer's receiver files to a certificate each.
# Copy this folder and edit the settings below, laboratory.toml, customers.csv and a budget.
# It needs tsk, bash and GNU make.
#
#   make            the certificates, in out/certificates, as HTML and XML
#   make simulate   receiver files for the laboratory and fifteen customers, to try it with
#
# The CGGTTS files of all stations go into cggtts/, in any subfolders. A customer whose files are
# missing or of no use is left out with a warning; with STRICT=--strict that stops the run.
#
# TO is the instant at which the period ends: for March, give the first of April.
# CLOCKS may name a clock file whose `delays` declare the known steps of receivers.
# A setting can also be given for one run, as in `make FROM=2024-03-02`.

STATION := LAB1
FROM    := 2024-03-01
TO      := 2024-03-08
BUDGET  := ../calibration/remote-budget.toml
CLOCKS  :=
STRICT  :=

SHELL := /usr/bin/env bash -o pipefail
.DELETE_ON_ERROR:
.PHONY: all simulate clean always

# The folders count too, so that a file that was removed, or came with an old date, is noticed.
RECEIVERS := $(shell find -L cggtts 2> /dev/null)
EVALUATE   = tsk uncertainty $< --budget $(BUDGET) --cggtts cggtts --from $(FROM) --to $(TO) \
             --components $(STRICT) -o $@

all: out/certificates

# Rewritten only when a setting has changed, which then makes everything anew.
SETTINGS = $(STATION) | $(FROM) | $(TO) | $(BUDGET) | $(CLOCKS) | $(STRICT)
out/settings: always
	@mkdir -p out
	@echo '$(SETTINGS)' | cmp -s - $@ || echo '$(SETTINGS)' > $@

out/links.parquet: $(RECEIVERS) $(CLOCKS) out/settings Makefile
	tsk cv-diff cggtts --ref $(STATION) $(CLOCKS:%=--clocks %) $(STRICT) -o $@

out/whole.csv: out/links.parquet $(BUDGET)
	$(EVALUATE)

out/days.csv: out/links.parquet $(BUDGET)
	$(EVALUATE) --every day

# Made aside, so that no certificate of an earlier run stays among the new ones.
out/certificates: out/whole.csv out/days.csv laboratory.toml logo.svg customers.csv
	rm -rf $@.new
	tsk certificate out/whole.csv out/days.csv --data out/links.parquet --raw cggtts \
	    --details laboratory.toml --customers customers.csv --format html,xml $(STRICT) -o $@.new
	rm -rf $@ && mv $@.new $@

simulate:
	bash simulate-inputs.sh

clean:
	rm -rf out
