"""A camera that was not held still: finding its motion and exposure, and taking them out."""
