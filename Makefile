PYTHON ?= python3

.PHONY: demo test test-lowest lint docs kernels clean

demo: .venv-demo/ready
	.venv-demo/bin/calibrate run boarding-school
	.venv-demo/bin/calibrate run planet-balance

test: .venv/ready
	.venv/bin/pytest -n auto --maxprocesses 4 --dist worksteal

# With every dependency at its floor in pyproject.toml. Those versions need Python 3.11 or 3.12.
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: .venv/ready
	.venv/bin/mkdocs build
	@echo "The site is in site/. To read and search it: .venv/bin/mkdocs serve"

# Compiles the built-in models once, which the tests' processes would else each begin to do.
kernels: .venv/ready
	.venv/bin/python -c "import simulators as s; [s.get(name).warm_up() for name in s.names()]"

clean:
	rm -rf .venv .venv-demo .venv-lowest dist site

.venv-demo/ready: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable ".[dev]"
	touch $@

.venv-lowest/ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/floors.txt
	.venv-lowest/bin/pip install --quiet --disable-pip-version-check --editable ".[dev]" \
		--constraint .venv-lowest/floors.txt
	touch $@
