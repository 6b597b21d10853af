"""report.html: one offline page for the people who decide on a plan."""
