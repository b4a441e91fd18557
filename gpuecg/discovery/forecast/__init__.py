"""A forecast of events from the RR intervals before them."""
