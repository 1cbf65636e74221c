"""Parameter sweeps and bifurcation diagrams for ODEs and maps, with no starting guesses.

>>> import bifsweep
>>> results = bifsweep.run({"model": "taxed-predator", "grid": {"tau1": [0.1, 0.3, 0.5]}})
>>> results["points"]["status"]
['complete', 'complete', 'complete']

`run` does all that a spec asks for, `open` reads a stored run, and `Model` answers for one point at a time.
"""

from ._figure import Figure
from ._model import Equilibria, Model
from ._native import VERSION as __version__
from ._native import InputError
from ._results import Results, ResultWarning
from ._run import open, run
from ._table import Table

__all__ = [
    "Equilibria",
    "Figure",
    "InputError",
    "Model",
    "ResultWarning",
    "Results",
    "Table",
    "__version__",
    "open",
    "run",
]
