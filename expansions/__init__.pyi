from .errors import RatefitError as RatefitError
