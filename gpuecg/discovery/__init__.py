"""Finding what comes before events. Each method has its job, from runs to a page, beside it."""
