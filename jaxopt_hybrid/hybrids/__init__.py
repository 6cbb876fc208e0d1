"""The combinators and the named hybrids. A line here registers a class, as in `algorithms`."""

from jaxopt_hybrid.hybrids.auto import Auto as Auto
from jaxopt_hybrid.hybrids.hssoga import HSSOGA as HSSOGA
from jaxopt_hybrid.hybrids.memetic import Memetic as Memetic
from jaxopt_hybrid.hybrids.msso import MSSO as MSSO
from jaxopt_hybrid.hybrids.relay import Relay as Relay

__all__ = [name for name, value in globals().items() if isinstance(value, type)]
