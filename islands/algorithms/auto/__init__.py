"""What `auto` is made of. `choice.py` says which part searches which space."""
