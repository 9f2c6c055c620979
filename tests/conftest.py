import pytest
from hypothesis import settings

from dyntex_cli.runtime.cores import limit_blas_threads, share_cores

limit_blas_threads()
share_cores()
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")
pytest.register_assert_rewrite("tests.helpers")

from tests.helpers import dyntex, waves, write_clip  # noqa: E402 (after the thread limit)


@pytest.fixture(scope="session")
def rgb():
    """The frames of `clip`."""
    return waves()


@pytest.fixture(scope="session")
def clip(tmp_path_factory, rgb):
    """A lossless 64x48 clip of 60 frames. Tests must not change it."""
    return write_clip(tmp_path_factory.mktemp("clip") / "waves.mkv", rgb)


@pytest.fixture(scope="session")
def model(tmp_path_factory, clip):
    """The default model of `clip`. Tests must not change it."""
    path = tmp_path_factory.mktemp("model") / "waves.npz"
    dyntex("learn", clip, "-o", path)
    return path
