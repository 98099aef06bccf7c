-- The rows that the filter leaves out, with the commonest reason first.

select left(reason, 200) as name, * exclude (reason) from exclusions order by input_rows desc, reason
