# Every target sets up what it needs in .venv. `make help` lists them.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
# The builds that CMake starts choose their own parallelism.
unexport MAKEFLAGS
PIP_INSTALL := "$(BIN)/python" -m pip install --quiet

C_FOLDERS := format nsvindex/_binding docs/examples tests tools
C_FILES := $(shell find $(C_FOLDERS) -name '*.[ch]' -o -name '*.[ch]pp')
C_WARNINGS := -Wall -Wextra -Wconversion -Werror
PYTHON_HEADERS = $(shell $(PYTHON) -c "import sysconfig; print(sysconfig.get_path('include'))")

.PHONY: help demo docs test test-packaging lint lint-c format bench extension clean

help:
	@echo "make demo            answer some questions about real data"
	@echo "make docs            build the manual as a site, in build/docs"
	@echo "make test            run the tests; PYTEST_ARGS chooses among them"
	@echo "make test-packaging  install the wheel, the sdist and the last commit, and run each"
	@echo "make lint            check style, types and C warnings (needs SQLite's headers)"
	@echo "make format          format all Python, C and C++"
	@echo "make bench           run the benchmarks; BENCH_ARGS is passed on"
	@echo "make extension       compile the extension in place, if its sources changed"
	@echo "make clean           remove what was compiled"

demo: extension
	"$(BIN)/python" tools/demo.py

# Any warning fails it, such as that of a broken link. Old pages would hide some.
docs: extension .venv/docs-installed
	rm -rf build/docs
	"$(BIN)/sphinx-build" --quiet --fail-on-warning --conf-dir docs . build/docs
	@echo "Open build/docs/index.html"

test: extension .venv/dev-installed
	"$(BIN)/pytest" -n 2 $(PYTEST_ARGS)

# The longest test comes first, so that it does not run alone at the end.
test-packaging: extension .venv/dev-installed
	"$(BIN)/pytest" -n 2 -m packaging tests/project/test_versions.py tests/project/test_packaging.py

bench: extension .venv/dev-installed
	"$(BIN)/python" tools/benchmark $(BENCH_ARGS)

lint: .venv/dev-installed lint-c
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	@echo clang-format --dry-run -Werror
	@"$(BIN)/clang-format" --dry-run -Werror $(C_FILES)

lint-c: $(patsubst %.c,build/lint/%.o,$(filter %.c,$(C_FILES)))

# Unoptimised, for speed. CI gets the optimiser's warnings from compiling the extension.
build/lint/%.o: %.c $(filter %.h,$(C_FILES)) Makefile
	@mkdir -p $(@D)
	@echo $(CC) $(C_WARNINGS) $<
	@$(CC) -std=c11 $(C_WARNINGS) -Iformat/include -Iformat/src \
		-isystem "$(PYTHON_HEADERS)" -DPy_LIMITED_API=0x030B0000 -c $< -o $@

format: .venv/dev-installed
	"$(BIN)/ruff" format .
	@"$(BIN)/clang-format" -i $(C_FILES)

extension: build/in-place/build.ninja
	"$(BIN)/cmake" --build build/in-place
	@"$(BIN)/cmake" --install build/in-place --prefix "$(CURDIR)"

build/in-place/build.ninja: .venv/package-installed
	"$(BIN)/cmake" -S nsvindex/_binding -B $(@D) -G Ninja --log-level=WARNING \
		-DPython_EXECUTABLE="$(BIN)/python" -DCMAKE_INSTALL_MESSAGE=LAZY \
		-DCMAKE_C_FLAGS="$(CFLAGS) $(EXTENSION_CFLAGS)"
	@touch $@

# pip installs dependency groups from 25.1 on. The editable install brings only the dependencies,
# the path and the script: `extension` does the compiling, so that it is incremental.
.venv/package-installed: pyproject.toml
	test -x "$(BIN)/python" || $(PYTHON) -m venv .venv
	$(PIP_INSTALL) "pip>=25.1"
	$(PIP_INSTALL) --group build --editable . \
		-Ceditable.mode=inplace -Cwheel.cmake=false -Cwheel.py-api=py3
	@touch $@

.venv/dev-installed: .venv/package-installed
	$(PIP_INSTALL) --group dev
	@touch $@

.venv/docs-installed: .venv/package-installed
	$(PIP_INSTALL) --group docs
	@touch $@

clean:
	rm -rf build dist nsvindex/include nsvindex/_core.*.so
