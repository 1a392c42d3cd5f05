"""Fields before a plane that reflects each angle differently, as integrals over plane waves."""
