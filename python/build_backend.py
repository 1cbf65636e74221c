"""maturin's build backend, except that `pip wheel` gives a wheel which other Linux machines accept.

Under pip, maturin skips the check that earns a manylinux tag unless it is given `--compatibility`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import maturin
from maturin import (
    build_editable,
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]


def build_wheel(
    wheel_directory: str, config_settings: Mapping[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    arguments = maturin.get_maturin_pep517_args(config_settings)
    if "--compatibility" not in arguments:
        # Without a value, it takes the oldest tag that the library's symbols allow.
        arguments = [*arguments, "--compatibility"]
    return maturin.build_wheel(wheel_directory, {"maturin.build-args": arguments}, metadata_directory)
