"""Charts and the HTML report, from results."""
