"""Names the cure when Windows lacks the library without which numba cannot be imported."""

import ctypes
import sys

if sys.platform == "win32":
    try:
        ctypes.CDLL("msvcp140")
    except OSError:
        raise ImportError(
            "inarlc needs Microsoft's Visual C++ runtime. "
            "Install it from https://aka.ms/vs/17/release/vc_redist.x64.exe"
        ) from None
