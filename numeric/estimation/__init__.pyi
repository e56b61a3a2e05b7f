from .estimate import Estimate as Estimate
from .estimate import maximise_likelihood as maximise_likelihood
from .least_squares import LeastSquares as LeastSquares
from .objective import Objective as Objective
from .objective import Starts as Starts
from .result import LikelihoodResult as LikelihoodResult
from .result import labelled as labelled
from .space import ParameterSpace as ParameterSpace
