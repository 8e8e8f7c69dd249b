"""The compiled search on disk."""

import logging
import shutil
import subprocess
import sys
from importlib.metadata import requires, version
from pathlib import Path

import pytest

import solver
from solver.planners.search import machine_code as stored


def run_in(folder, code):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """One that cannot be made, and one that can. Compiling gives other bytes each time."""
    (tmp_path / "file").touch()
    folders, results = [tmp_path / "file" / "cache", tmp_path / "cache"], iter([b"first", b"second"])
    monkeypatch.setattr(stored, "_folders", lambda: folders)
    monkeypatch.setattr(stored, "compile_anew", lambda: next(results))
    return folders


def in_a_new_process():
    return stored.machine_code.__wrapped__()


def test_compiling_is_announced_and_done_once(folders, caplog):
    with caplog.at_level(logging.INFO, "solver.compiling"):
        assert [in_a_new_process(), in_a_new_process()] == [b"first", b"first"]
    assert [message[:20] for message in caplog.messages] == ["Compiling the search"]
    assert [file.name for file in folders[1].iterdir()] == [stored.file_name()]


@pytest.mark.parametrize("kept", [0, 10, -1])
def test_a_file_that_was_cut_short_is_compiled_again(folders, kept):
    in_a_new_process()
    file = folders[1] / stored.file_name()
    file.write_bytes(file.read_bytes()[:kept])
    assert [in_a_new_process(), in_a_new_process()] == [b"second", b"second"]


def test_it_works_with_no_folder_to_write_to(folders):
    folders.pop()
    assert [in_a_new_process(), in_a_new_process()] == [b"first", b"second"]


def test_another_processor_never_loads_it(folders, monkeypatch):
    in_a_new_process()
    monkeypatch.setattr(stored, "describe_processor", lambda: ("x86_64", "other", ""))
    assert in_a_new_process() == b"second"


@pytest.mark.parametrize("library", ["numba", "llvmlite"])
def test_another_version_of_numba_or_llvmlite_never_loads_it(folders, monkeypatch, library):
    in_a_new_process()
    assert f"{library}{version(library)}-" in stored.file_name()
    monkeypatch.setattr(stored, "version", lambda name: "9.9" if name == library else version(name))
    assert in_a_new_process() == b"second"


@pytest.mark.parametrize("library", ["numba", "llvmlite"])
def test_an_install_takes_no_untested_release_of_numba_or_llvmlite(library):
    [requirement] = [each for each in requires("sliceplan") if each.startswith(library)]
    major, minor = map(int, version(library).split(".")[:2])
    assert f"<{major}.{minor + 1}" in requirement


def test_a_change_to_the_equations_or_to_any_kernel_renames_it(tmp_path, monkeypatch):
    package = Path(solver.__file__).parent
    shutil.copytree(package, tmp_path / "solver", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(stored, "_SOURCES", [tmp_path / path.relative_to(package.parent) for path in stored._SOURCES])
    names = {stored.file_name()}
    for name in "problem/equations.py", "planners/search/kernel/tuning.py":
        with (tmp_path / "solver" / name).open("a") as file:
            file.write("# changed\n")
        names.add(stored.file_name())
    assert len(names) == 3


def test_a_later_process_loads_it_without_numba(tmp_path):
    stored.machine_code()
    code = "import sys; from solver.entry import preload; preload(); print('numba' in sys.modules)"
    assert run_in(tmp_path, code) == ["False"]
