"""The constants of a mirror map Ψ, under the names that both papers of Lei and Zhou give them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from boundcheck import constant
from boundcheck.ops import Scalar


class MirrorConstants:
    """A mixin for problems that have a `mirror`."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    @constant
    def sigma_Psi(self) -> Scalar:
        """the strong convexity of the mirror map Ψ"""
        return self.mirror.strong_convexity

    @constant
    def L_Psi(self) -> Scalar:
        """the smoothness of the mirror map Ψ"""
        return self.mirror.smoothness
