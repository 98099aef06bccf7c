-- The rates at which amounts were converted.

from exchange_rates where exchange_rate <> 1 order by currency
