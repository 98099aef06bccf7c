-- The yield curves, as far as a chart needs them.

from curves order by curve, maturity
