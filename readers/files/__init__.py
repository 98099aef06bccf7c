"""From bytes to raw values: text, separators, workbooks, numbers and dates."""
