"""Compiled code, kept between runs."""

import os
import tempfile

from platformdirs import user_cache_dir


def keep_compiled_code() -> None:
    """Use `$JAXHJM_CACHE`, or else the user's cache folder; do without if it cannot be written."""
    import jax

    folder = os.environ.get("JAXHJM_CACHE") or user_cache_dir("jaxhjm", appauthor=False)
    try:
        os.makedirs(folder, mode=0o700, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
