"""What is done to a system before an engine sees it. `pipeline` has the steps; the rest is their algebra."""
