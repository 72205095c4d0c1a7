# Every target sets up what it needs in .venv. Only Python is required; `make PYTHON=python3.12` chooses one.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
SOURCE := manage.py taarp_site planning solver benchmarks
# Without bytecode, each process of the tests would compile every module again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto

.PHONY: run demo test test-slow lint bench messages

run: $(INSTALLED)
	$(BIN)/taarp serve $(ARGS)

# A folder of its own keeps the invented people apart from real data.
demo: $(INSTALLED)
	TAARP_DATA_DIR="$${TAARP_DATA_DIR:-.cache/demo}" $(BIN)/taarp serve --demo $(ARGS)

test: $(INSTALLED)
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(INSTALLED)
	$(PYTEST) -m slow $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCE)

bench: $(INSTALLED)
	@test -n "$(FOLDER)" || { echo "Name a folder of problem files: make bench FOLDER=problems" >&2; exit 2; }
	$(BIN)/python -m benchmarks.solver "$(FOLDER)" $(ARGS)

# Needs GNU gettext. Run it once to list new texts in the .po files, and again after translating them.
messages: $(INSTALLED)
	$(BIN)/python manage.py makemessages --all --no-obsolete --no-location --no-wrap --ignore tests --ignore benchmarks
	cd taarp_site && ../$(BIN)/python ../manage.py compilemessages

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) taarp_site/platforms.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@
