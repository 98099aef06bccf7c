-- Each table's Makeham fit, with the map's error and the fit's apart.

select
    "table",
    rate_error,
    in_domain,
    max(abs(annuity_mapped - annuity_direct)) as map_error,
    max(abs(fit_error)) as fit_error
from makeham_fits
left join standard_annuities using ("table")
group by all
order by all
