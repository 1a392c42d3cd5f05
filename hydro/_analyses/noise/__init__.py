"""Noise fields. Each kind says where its sources are; a `Tally` adds up what they give."""
