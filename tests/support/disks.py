"""A small file system of a test's own, which can be made to hang."""

import contextlib
import subprocess


@contextlib.contextmanager
def own_disk(folder, megabytes=300):
    """Mounts it on the folder, which must not exist. It needs Linux and root, and raises OSError without them."""
    image = folder.with_suffix(".image")
    with image.open("wb") as file:
        file.truncate(megabytes << 20)
    folder.mkdir()
    try:
        _run("mkfs.ext4", "-q", image)
        _run("mount", "-o", "loop", image, folder)
        try:
            yield folder
        finally:
            _run("umount", "--lazy", folder)
    finally:
        image.unlink()


@contextlib.contextmanager
def hung(folder):
    """Every write to that disk waits, and cannot even be killed."""
    assert folder.is_mount() and folder.with_suffix(".image").exists(), "only a disk from own_disk may be frozen"
    _run("fsfreeze", "--freeze", folder)
    try:
        yield
    finally:
        _run("fsfreeze", "--unfreeze", folder)


def _run(*words):
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        raise OSError(done.stderr)
