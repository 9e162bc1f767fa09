"""A depot in which a robot drives between places and carries tagged boxes."""
