"""The best estimate: monthly cash flows on a yield curve, with lapses, expenses and scenarios.

`cover` lays out what contracts pay by policy year, in NumPy, and `tariff` what a lapse is paid.
`months` spreads that over the months, and `kernel` projects them. Those two are compiled, and are
imported only when they are needed.

`forecast` looks at the same policies in every future year. `states` has who may then be alive,
and `future` the compiled loops. `figures` names what the compiled code takes and gives.
"""
