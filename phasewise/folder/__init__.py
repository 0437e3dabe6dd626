"""A folder of results, as the command and `Result.save` write it."""
