import os
import subprocess

from msrap_jax.cli.cache import MOST_BYTES
from tests.support import MSRAP


def evaluate(cache):
    command = [*MSRAP, "evaluate", "taboada", "--design", "S1=2xB S2=1xA S3=3xE"]
    done = subprocess.run(
        command, env=os.environ | {"MSRAP_CACHE_DIR": str(cache)}, capture_output=True, text=True
    )
    assert (done.returncode, "91.086" in done.stdout) == (0, True), done.stderr
    return done.stderr


def test_damaged_entries_are_replaced_and_old_ones_pruned(tmp_path):
    evaluate(tmp_path)
    entries = list(tmp_path.iterdir())
    assert entries
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:20])
    old, foreign = tmp_path / f"jit_old-{'0' * 64}-cache", tmp_path / "my-cache"
    for path in (old, foreign):
        with path.open("wb") as file:
            file.truncate(MOST_BYTES)
        os.utime(path, (0, 0))
    assert evaluate(tmp_path) == ""
    assert min(entry.stat().st_size for entry in entries) > 20
    assert (old.exists(), foreign.exists()) == (False, True)


def test_a_folder_that_others_can_write_to_is_not_used(tmp_path):
    tmp_path.chmod(0o777)
    for cache in (tmp_path, tmp_path / "inside"):
        assert f"other users can write to {tmp_path}," in evaluate(cache)
        assert not list(cache.iterdir())
