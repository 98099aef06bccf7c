-- One exact reserve curve beside its hyperbolas.

from example_curve order by anniversary
