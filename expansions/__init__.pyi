from .choi.verification import Verification as Verification
from .density.callable import LogDensity as LogDensity
from .density.vector_callable import VectorLogDensity as VectorLogDensity
from .derive import expand as expand
from .errors import FormulaError as FormulaError
from .errors import ModelError as ModelError
from .errors import RatefitError as RatefitError
from .expansion import Expansion as Expansion
from .jump_expansion import JumpExpansion as JumpExpansion
from .models.catalogue import get_model as get_model
from .models.catalogue import model_names as model_names
from .models.scalar import Diffusion as Diffusion
from .models.scalar import ExtendedVasicek as ExtendedVasicek
from .models.state_space import StateSpace as StateSpace
from .models.vector import VectorDiffusion as VectorDiffusion
from .vector_expansion import VectorExpansion as VectorExpansion

__version__: str
