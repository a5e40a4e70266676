# make test     installs the engines where it can, then builds, vets, lints and tests
# make lint     runs the linters alone; PKG=./cache/... narrows it, and test too
# make bench    runs every benchmark in test/bench; BENCH=NAME runs one
# make release  builds the archives, the Debian packages, the chart and their checksums into dist

PKG ?= ./...
TESTFLAGS ?=
BENCH ?= $(patsubst test/bench/%/main.go,%,$(wildcard test/bench/*/main.go))

# The race detector has nothing to find in rewrite, which starts no goroutine, nor in test, which mostly drives
# other processes; test/faults builds the proxy with it. test/deploy is a module of its own, to keep Kubernetes
# out of go.mod. Those packages often wait for other processes, so three run at a time even on two cores.
NO_RACE := $(filter-out -race,$(TESTFLAGS))

# The linter is pinned in a module of its own, and built once for each version of it and of Go.
LINT_VERSION := $(shell awk '/golangci-lint\/v2 v/ { sub(/.*\/v2 /, ""); print $$1 }' tools/lint/go.mod)
LINT := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/sparqlgate/golangci-lint-$(LINT_VERSION)-$(shell go env GOVERSION)

.PHONY: test lint bench release engines clients
.NOTPARALLEL:

test: engines clients
	go build $(PKG)
	go vet $(PKG)
	@$(MAKE) --no-print-directory lint
	@test -n "$$RDF_TESTS_DIR" || echo "SKIPPED: the W3C suites, because RDF_TESTS_DIR is not set (see docs/contributing.md)"
	@test -n "$$QUERY_CORPUS_DIR" || echo "SKIPPED: the query corpora, because QUERY_CORPUS_DIR is not set (see docs/contributing.md)"
ifeq ($(PKG),./...)
	go test -timeout 30m $(TESTFLAGS) $$(go list ./... | grep -v -e /rewrite/ -e /test/)
	go test -p 3 -timeout 30m $(NO_RACE) ./rewrite/... ./test/...
	tools/helm/build >/dev/null
	go vet -C test/deploy ./...
	go test -C test/deploy -timeout 30m $(NO_RACE) ./...
else
	go test -timeout 30m $(TESTFLAGS) $(PKG)
endif

lint: $(LINT)
	$(LINT) run $(PKG)
ifeq ($(PKG),./...)
	cd test/deploy && $(LINT) run ./...
endif

bench: engines
	@set -e; for name in $(BENCH); do echo "== $$name"; go run ./test/bench/$$name; done

release:
	@tools/release

engines:
	@test/engines/engine install

clients:
	@test/clients/install
	@test/console/install

$(LINT):
	@echo "building golangci-lint $(LINT_VERSION); this takes a few minutes, once"
	go build -C tools/lint -o $@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
