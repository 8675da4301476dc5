"""The one likelihood behind every scheme, and its derivatives. It knows no optimiser.

From here down, a *point* holds working coordinates with shape (parameters, batch).
"""

from altlib.likelihood.ledger import weighted_sum
from altlib.likelihood.rows import Likelihood
from altlib.likelihood.spacings import Spacings

__all__ = ["Likelihood", "Spacings", "weighted_sum"]
