"""A second valuation, of one policy at a time, against which every run is checked.

It is plain and slow, and written to be read. It starts from a row's raw values, the configuration
and the tables' rates as loaded, and imports nothing but Python's standard library. Where the
pipeline works backwards through grids of contracts, this adds up each payment forwards.

    raw_values.py      a row's raw values, parsed
    mortality.py       a life's death rates: select, improved and shifted
    timing.py          days and instalments
    product.py         a product's schedules
    contract.py        what a contract pays and when, as dated payments
    policy.py          from a row's values to its terms and its state
    payments.py        what a policy is expected to pay, year by year
    ahead.py           what has been paid for time still to come
    reserves.py        its premiums and reserves
    amounts.py         its published amounts
    totals.py          its share of the run-off and the sensitivities
    row.py             all of that for one input row
    lives.py           how the rows of one life share a treaty's retention

And for a best estimate:

    months.py          what the contract makes due in each month
    projection.py      who is there to pay it or to get it
    best_estimate.py   the present values, and the scenarios
    future.py          all of that again in some future years, for the forecast and the margin
    future_totals.py   the whole book's profit, capital and risk margin

And for the period between two runs:

    history.py         when a policy joined the book, and when and why it left
    stay.py            its stay on the book, rolled forward year by year
    accounts.py        its accounts and its sources of surplus
    experience.py      its actual and expected deaths and lapses

docs/method.md, docs/products.md, docs/best-estimate.md and docs/accounts.md define every
figure.
"""
