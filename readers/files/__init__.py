"""From bytes to cells: text, separators, workbooks, numbers and dates."""
