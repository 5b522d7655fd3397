"""A save that fails leaves the process alive, the earlier file whole, and nothing else."""

import errno
import signal

import pytest

import bayeshawkes as bh


@pytest.fixture
def small_disk():
    """Let no file grow past 4 kB, as on a disk that fills up."""
    resource = pytest.importorskip("resource")

    def shrink():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    yield shrink, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    signal.signal(signal.SIGXFSZ, handler)


def test_a_write_that_fails_midway(constant_fit, tmp_path, small_disk):
    (model, fit), path, (shrink, restore) = constant_fit, tmp_path / "fit.nc", small_disk
    model.save(path, fit)
    before = path.read_bytes()
    shrink()
    try:
        with pytest.raises(OSError, match=r"fit\.nc") as failure:
            model.save(path, fit)
    finally:
        restore()
    assert (failure.value.errno, failure.value.filename) == (errno.EFBIG, str(path))
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before
    model.save(path, fit)
    assert bh.load(path)[0].summary(fit).equals(model.summary(fit))


def test_a_path_that_is_a_folder(constant_fit, tmp_path):
    model, fit = constant_fit
    (path := tmp_path / "fit.nc").mkdir()
    with pytest.raises(OSError, match=r"fit\.nc"):
        model.save(path, fit)
    assert list(tmp_path.iterdir()) == [path]
