# make install, make uninstall (both with PREFIX and DESTDIR) and make deb. None starts anything.

PREFIX ?= /usr/local
PROGRAMS := scx_sps spsctl sps-sim sps-bench

ROOT = $(DESTDIR)$(PREFIX)
MAN_PAGES := $(wildcard packaging/man/*)
man_path = share/man/man$(subst .,,$(suffix $(1)))/$(notdir $(1))
COMPLETIONS := share/bash-completion/completions
UNIT := lib/systemd/system/scx_sps.service
HOOK := share/containers/oci/hooks.d/scx_sps.json
DOC := share/doc/scx-sps
DOCUMENTS := LICENSE $(wildcard README.md CHANGELOG.md docs/*.md docs/img/*)

# usage: $(call put,MODE,SOURCE,PATH UNDER THE PREFIX)
put = install -Dm$(1) $(2) '$(ROOT)/$(3)'
fill_in = sed 's|@BINDIR@|$(PREFIX)/bin|' $(1) | $(call put,644,/dev/stdin,$(2))

.PHONY: install uninstall deb test-install test-debian13
install: all
	$(if $(filter-out /%,$(PREFIX))$(word 2,$(PREFIX)),$(error PREFIX must be a full path without spaces))
	$(call say,INSTALL,'$(ROOT)')
	$(Q)$(foreach program,$(PROGRAMS),$(call put,755,$(BUILD)/bin/$(program),bin/$(program)) && \
		$(call put,644,packaging/completion.bash,$(COMPLETIONS)/$(program)) &&) true
	$(Q)$(foreach page,$(MAN_PAGES),$(call put,644,$(page),$(call man_path,$(page))) &&) true
	$(Q)$(foreach document,$(DOCUMENTS),$(call put,644,$(document),$(DOC)/$(document)) &&) true
	$(Q)$(call put,644,packaging/scx_sps.toml,$(DOC)/scx_sps.toml)
	$(Q)$(call fill_in,packaging/scx_sps.service.in,$(UNIT))
	$(Q)$(call fill_in,packaging/oci-hook.json.in,$(HOOK))

uninstall:
	$(call say,REMOVE,'$(ROOT)')
	$(Q)cd '$(ROOT)' && rm -rf $(PROGRAMS:%=bin/%) $(PROGRAMS:%=$(COMPLETIONS)/%) $(UNIT) $(HOOK) \
		$(foreach page,$(MAN_PAGES),$(call man_path,$(page))) $(DOC)

deb: all
	$(Q)rm -rf $(BUILD)/deb
	$(Q)$(MAKE) install DESTDIR=$(BUILD)/deb PREFIX=/usr
	$(Q)packaging/deb/build $(BUILD)/deb $(VERSION) $(BUILD)

# Slow, and so not part of `make test`: it builds a fresh clone.
test-install: | packages
	$(Q)tests/install/run

# Slower still. GOALS are made in a Debian 13 tree, which is kept at TREE for the next time.
GOALS ?= deb install test-kernel
test-debian13:
	$(Q)tests/install/debian13 '$(TREE)' $(filter -j%,$(MAKEFLAGS)) WERROR=1 deps $(GOALS) \
		FILTER='$(or $(FILTER),CountedShapes.*Deadlines*)'
