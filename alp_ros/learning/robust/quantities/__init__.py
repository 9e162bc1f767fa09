"""Numbers and counts: tracking them, what actions do to them, and conditions on them."""
