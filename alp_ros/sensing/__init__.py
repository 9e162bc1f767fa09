"""Message streams and completions in, one observation for each action out."""
