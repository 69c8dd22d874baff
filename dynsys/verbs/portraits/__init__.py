"""Phase portraits.

`compute` finds the `skeleton` of equilibria and cycles in a `space`, and the `flow` around it. The `result`
holds `data`, which `plots` draws. A `sheet` has a portrait for each region of a diagram.
"""

from dynsys.verbs.portraits.compute import portrait
from dynsys.verbs.portraits.result import Portrait
from dynsys.verbs.portraits.sheet import portrait_sheet

__all__ = ["Portrait", "portrait", "portrait_sheet"]
