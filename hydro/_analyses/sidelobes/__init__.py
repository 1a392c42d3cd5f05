"""The highest side lobe on the whole sphere."""
