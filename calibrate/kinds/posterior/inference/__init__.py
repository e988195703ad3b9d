"""Sequential estimation of the likelihood, as pure numerics: no store and no workers."""
