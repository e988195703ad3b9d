PYTHON ?= python3

.PHONY: demo test lint docs clean

demo: .venv-demo/ready
	.venv-demo/bin/calibrate run boarding-school
	.venv-demo/bin/calibrate run planet-balance

test: .venv/ready
	.venv/bin/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: .venv/ready
	.venv/bin/mkdocs build
	@echo "The site is in site/. To read and search it: .venv/bin/mkdocs serve"

clean:
	rm -rf .venv .venv-demo dist site

.venv-demo/ready: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
