import jax
import pytest
from hypothesis import settings

jax.config.update("jax_disable_most_optimizations", True)  # the tests spend their time compiling
settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Keep compiled code out of the user's cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAXHJM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def no_silent_promotion():
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        yield
