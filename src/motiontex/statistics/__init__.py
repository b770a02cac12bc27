"""The papers' statistics and losses, with no input or output."""
