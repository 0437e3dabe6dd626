"""What every route rests on: access, bodies, problems and child processes."""
