-- The risks by size, and then their total.

from life_shocks order by risk = 'total', amount desc, risk
