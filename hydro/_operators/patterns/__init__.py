"""Far fields as sums over elements, and the ways to take such a sum."""
