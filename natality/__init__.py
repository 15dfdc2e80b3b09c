"""Exact simulation of populations under birth policies, checked against the McKendrick PDE.

The public names are those in `__all__`. Each loads on first use, so the import itself is quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
