"""The combinators and the named hybrids. A line here registers a class, as in `algorithms`."""

from jaxopt_hybrid.hybrids.auto import Auto as Auto
from jaxopt_hybrid.hybrids.chain import Chain as Chain
from jaxopt_hybrid.hybrids.cooperative import Cooperative as Cooperative
from jaxopt_hybrid.hybrids.fuzzy_hybrids import MGPS as MGPS
from jaxopt_hybrid.hybrids.fuzzy_hybrids import MPSOGSA as MPSOGSA
from jaxopt_hybrid.hybrids.fuzzy_mutation import FuzzyMutation as FuzzyMutation
from jaxopt_hybrid.hybrids.gps import GPS as GPS
from jaxopt_hybrid.hybrids.hccmga import HCCMGA as HCCMGA
from jaxopt_hybrid.hybrids.hfpso import HFPSO as HFPSO
from jaxopt_hybrid.hybrids.hpsom import HPSOM as HPSOM
from jaxopt_hybrid.hybrids.hssoga import HGASSO as HGASSO
from jaxopt_hybrid.hybrids.hssoga import HPSOGA as HPSOGA
from jaxopt_hybrid.hybrids.hssoga import HSSOGA as HSSOGA
from jaxopt_hybrid.hybrids.hssogsa import HSSOGSA as HSSOGSA
from jaxopt_hybrid.hybrids.islands import Islands as Islands
from jaxopt_hybrid.hybrids.memetic import Memetic as Memetic
from jaxopt_hybrid.hybrids.msso import MSSO as MSSO
from jaxopt_hybrid.hybrids.nested import Nested as Nested
from jaxopt_hybrid.hybrids.pgphea import PGPHEA as PGPHEA
from jaxopt_hybrid.hybrids.psogsa import PSOGSA as PSOGSA
from jaxopt_hybrid.hybrids.psogwo import PSOGWO as PSOGWO
from jaxopt_hybrid.hybrids.relay import Relay as Relay
from jaxopt_hybrid.hybrids.saga import SAGA as SAGA
from jaxopt_hybrid.hybrids.sga import SGA as SGA
from jaxopt_hybrid.hybrids.tour import Tour as Tour

__all__ = [name for name, value in globals().items() if isinstance(value, type)]
