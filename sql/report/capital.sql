select year, risk, amount from capital order by year, risk
