"""What SNAP loads. The work is done by the installed package: kernels cannot be cached in a jar."""

import site
from pathlib import Path

try:
    # Imported first: it makes Java's readPixels fill NumPy arrays in place.
    import esa_snappy

    # SNAP adds its Python's site-packages to the path but skips the .pth files there.
    site.addsitedir(str(Path(esa_snappy.__file__).parents[1]))

    from raystrip.snap.operator import Contours
except ImportError as error:
    raise ImportError(
        f"SNAP's Python cannot load raystrip ({error}); run `raystrip snap check`"
    ) from None

__all__ = ["Contours"]
