"""Reading warranty data: a Nevada chart, or sales with a list of claims."""
