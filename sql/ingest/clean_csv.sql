-- A clean CSV as text. Nothing is sniffed: the sniffer reads 100.000 as 100 and F as false.
-- Grain: line.

from read_csv(
    {{ file }},
    auto_detect = false,
    header = false,
    skip = {{ skip }},
    delim = {{ separator | literal }},
    quote = '"',
    escape = '"',
    strict_mode = true,
    hive_partitioning = false,
    compression = 'none',
    max_line_size = {{ longest }},
    buffer_size = 16000000,
    columns = {
        {%- for column in columns %}
        {{ column }}: 'varchar',
        {%- endfor %}
    }
)
