PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
PEER := tests/bench/peers/oidc_provider
NPM_CLIENTS := tests/clients/npm
DUTCH := phr_auth/locale/nl/LC_MESSAGES/django
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test bench soak lint format messages wheel clean

demo: .venv/product-installed  ## Serve sample people and apps on this machine
	@exec $(BIN)/phr-auth demo --port $(PORT)

test: .venv/tools-installed $(if $(shell command -v npm),$(NPM_CLIENTS)/node_modules)  ## Run the tests on a throw-away Postgres; ARGS goes to pytest
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

bench: .venv/tools-installed $(PEER)/node_modules  ## Measure beside the peers; needs wrk and node
	$(BIN)/python -m tests.bench $(ARGS)

soak: .venv/tools-installed  ## Race and crash two servers on loopback; see docs/faults.md
	$(BIN)/python -m tests.soak $(ARGS)

lint: .venv/tools-installed  ## Check style, types, import rules and migrations
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run
	$(BIN)/mypy

format: .venv/tools-installed
	$(BIN)/ruff check --fix
	$(BIN)/ruff format

messages: .venv/product-installed  ## Update and compile the translations; needs gettext
	$(BIN)/python manage.py makemessages --locale nl --no-location --no-obsolete --extension html,txt,py \
		--ignore .venv --ignore node_modules --ignore build --ignore tests
	msgfmt --check --statistics --output-file $(DUTCH).mo $(DUTCH).po

wheel: $(BIN)/python
	$(BIN)/python -m pip wheel --no-deps --wheel-dir dist .

clean:
	rm -rf .venv dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("phr-auth needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/product-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing phr-auth into .venv"
	@$(INSTALL) -e .
	@touch $@

.venv/tools-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing phr-auth and its test tools into .venv"
	@$(INSTALL) -e '.[dev]'
	@touch .venv/product-installed $@

%/node_modules: %/package.json
	npm install --prefix $* --no-package-lock --no-audit --no-fund --ignore-scripts --omit=optional --omit=peer
	@touch $@
