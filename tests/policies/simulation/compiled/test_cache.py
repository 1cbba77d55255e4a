"""The compiled loop's cache, in new processes and on a copy of the source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from policies.simulation.compiled.cache_files import CacheFiles

REPOSITORY = Path(__file__).resolve().parents[4]
# The loop is replaced by one that compiles at once. All that loads and stores it is real.
SMALL_LOOP = """
def compiled_loop(cache):
    def play_runs():
        return {answer}
"""
ASK = """
import resource, sys
from policies.simulation.compiled import loading
if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
loading._arguments_for_no_runs = tuple
print(loading.kernel()(), "loaded" if loading.kernel().stats.cache_hits else "compiled")
"""


@pytest.mark.parametrize("suffix", ["nbi", "1.nbc", "checksum"])
@pytest.mark.parametrize("damaged", [b"", b"who", b"wh\0le"])
def test_files_that_changed_since_they_were_written_are_dropped(tmp_path, suffix, damaged):
    others = [tmp_path / "loop.play_runs_old-5.py311.nbi", tmp_path / "loop.cpython-311.pyc"]
    current = [tmp_path / f"loop.play_runs_new-5.py311.{end}" for end in ("nbi", "1.nbc")]
    for file in current + others:
        file.write_bytes(b"whole")
    files = CacheFiles(str(tmp_path), "play_runs_new")
    files.mark_as_whole()
    files.drop_if_damaged()
    assert [file.exists() for file in current + others] == [True, True, False, True]
    next(tmp_path.glob(f"*.{suffix}")).write_bytes(damaged)
    files.drop_if_damaged()
    assert not any(file.exists() for file in current)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_damaged_cache_is_rebuilt_and_that_of_other_source_is_never_run(tmp_path):
    ignored = shutil.ignore_patterns("*.nb[ic]", "loop.*.pyc")
    shutil.copytree(REPOSITORY / "policies", tmp_path / "policies", ignore=ignored)
    loop, cache = tmp_path / "policies/simulation/compiled/loop.py", tmp_path / "cache"
    source = loop.read_text()
    first, last = source.index("def compiled_loop"), source.index("    play_runs.__qualname__")

    def install(answer):
        loop.write_text(source[:first] + SMALL_LOOP.format(answer=answer) + source[last:])

    def ask(*largest_file):
        paths = os.pathsep.join(map(str, [tmp_path, REPOSITORY]))
        variables = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "-c", ASK, *map(str, largest_file)]
        return subprocess.check_output(command, env=variables, cwd=tmp_path, text=True).strip()

    install(1)
    assert ask() == "1 compiled"
    (index,), (code,) = cache.rglob("*.nbi"), cache.rglob("*.nbc")
    room_for_the_index_only = (index.stat().st_size + code.stat().st_size) // 2
    index.write_bytes(b"")
    assert ask() == "1 compiled"
    install(2)
    assert [ask(room_for_the_index_only), ask(), ask()] == ["2 compiled", "2 compiled", "2 loaded"]
