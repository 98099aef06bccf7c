"""A run for people to read: the terminal summary, the HTML report and the workbook."""
