PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# Each worker has a core of its own, on which more threads would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal

.PHONY: demo test test-all mutation lint docs wheel-check bench

demo: $(READY)
	$(BIN)/python examples/card_log.py build/events/cards.csv
	$(BIN)/playout events build/events/cards.csv --delay 7d \
		--out build/events/scores.csv --report build/events/report.html
	$(BIN)/python examples/payments.py build/fraud
	$(BIN)/playout nodes build/fraud/payments.csv build/fraud/confirmed.csv \
		--features build/fraud/accounts.csv --directed --edge-type kind --edge-features all \
		--out build/fraud/predictions.csv --report build/fraud/report.html
	$(BIN)/python examples/payments.py build/fraud --grade
	$(BIN)/python examples/digits.py build/demo
	$(BIN)/playout nodes build/demo/edges.csv build/demo/labels.csv --out build/demo/predictions.csv
	$(BIN)/python examples/digits.py build/demo --grade
	@echo "Open build/events/report.html for the likeliest fraudulent payments and their reasons,"
	@echo "and build/fraud/report.html for the accounts."

test: $(READY)
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

mutation: $(READY)
	$(BIN)/python -m tests.mutation $(ONLY)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/mkdocs build --strict
	@echo "Open build/site/index.html."

wheel-check: $(READY)
	PYTHON=$(PYTHON) bash .ci/wheel-check

bench: $(READY)
	$(BIN)/python -m benchmarks

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Playout needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
