"""Whether a fit's intervals hold the truth, and how wide they are beside its real errors."""
