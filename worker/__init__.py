"""Claims a job, fits it and stores the result."""
