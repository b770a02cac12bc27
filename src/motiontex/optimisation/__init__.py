"""Synthesis by optimising the pixels, which twostream and funke share."""
