GO_TEST := go test -count=1 -timeout 25m
TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS)/bin:$(TOOLS)/python/bin:$(PATH)

GOLANGCI_LINT_VERSION := 2.15.0
PYTHON_TOOLS := ruff==0.17.8 mypy==2.5.0 tutor==22.0.3 hatchling==1.33.0

.PHONY: help build dist demo test test-integration test-live coverage lint bench fuzz docs screenshots extract_translations fake_translations clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z_-]+:.*## / { printf "  %-18s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/gateway
	CGO_ENABLED=0 go build -o bin/gateway ./cmd/gateway

demo: build ## Run Postgres, a stand-in LMS and the gateway, with sample data
	@exec bin/gateway demo

test: ## Unit and black-box tests, with the race detector
	go build -race -o bin/gateway-race ./cmd/gateway
	TEST_BINARY=$(CURDIR)/bin/gateway-race $(GO_TEST) -race ./...

test-integration: build ## Suites that need Chromium, MariaDB, Django, Tutor and more (see .ci/run)
	TEST_BINARY=$(CURDIR)/bin/gateway $(GO_TEST) -tags integration ./test/integration/...

test-live: build ## A suite against a disposable Open edX, named in LIVE_LMS_URL (see docs/compatibility.md)
	TEST_BINARY=$(CURDIR)/bin/gateway go test -count=1 -timeout 30m -v -tags live ./test/live

coverage: ## Statement coverage of `make test`, the built binary included
	rm -rf bin/coverage && mkdir -p bin/coverage
	go build -cover -o bin/gateway-cover ./cmd/gateway
	TEST_BINARY=$(CURDIR)/bin/gateway-cover TEST_COVERDIR=$(CURDIR)/bin/coverage \
		$(GO_TEST) -coverpkg=./cmd/...,./internal/... ./... -args -test.gocoverdir=$(CURDIR)/bin/coverage | sed 's/\tcoverage:.*//'
	go tool covdata percent -i bin/coverage
	go tool covdata textfmt -i bin/coverage -o bin/coverage.out
	go tool cover -func bin/coverage.out | tail -n 1

lint: $(TOOLS)/installed ## go vet, golangci-lint, ruff and mypy
	go vet -tags integration,live ./...
	golangci-lint run ./...
	ruff check .
	ruff format --check .
	mypy --config-file deploy/tutor/pyproject.toml deploy/tutor

$(TOOLS)/installed:
	golangci-lint version 2>/dev/null | grep -q ' $(GOLANGCI_LINT_VERSION) ' || \
		GOBIN=$(TOOLS)/bin go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(GOLANGCI_LINT_VERSION)
	python3 -m venv $(TOOLS)/python
	$(TOOLS)/python/bin/pip install --quiet $(PYTHON_TOOLS)
	touch $@

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64

dist: ## Checksummed archives for Linux and macOS, in dist/
	GOFLAGS="-trimpath $$(go env GOFLAGS)" sh deploy/dist.sh dist '$(VERSION)' $(PLATFORMS)

bench: build ## Compare the gateway with nginx and Caddy (needs Linux, nginx, caddy and wrk)
	TEST_BINARY=$(CURDIR)/bin/gateway go test -timeout 30m -run '^$$' -bench . -benchtime 1x ./test/bench $(BENCH_FLAGS)

FUZZTIME := 1m
fuzz: ## Run each fuzz target for FUZZTIME
	@set -e; grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' internal | while IFS=': ' read -r file _ name; do \
		go test -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) "./$$(dirname $$file)"; done

docs: ## Rewrite the generated parts of docs/ and configs/
	go test ./internal/proxy/route -run TheManual -update
	go test ./internal/config -update

screenshots: ## Retake the manual's pictures (needs Chromium)
	go test -count=1 -tags integration ./test/integration/demo -run TheAdminGuide -screenshots

extract_translations: ## Collect the console's text into its gettext template
	go run ./internal/console/i18n/extract

fake_translations: extract_translations ## Also make the accented Esperanto locale, which shows up unmarked text
	go run ./internal/console/i18n/extract -fake

clean: ## Remove what make has built
	rm -rf bin dist .tools
