"""Traffic equilibrium with hard limits on arc flows, and the shadow price of every full road.

Only the names in `__all__` are public.
"""

from importlib.metadata import version

import lazy_loader

__version__ = version("tepcca-pyomo")
# Importing pandas here would take a second, before the command could see to Ctrl-C.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
