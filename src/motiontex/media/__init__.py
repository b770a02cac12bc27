"""Files to tensors and back. A video is float (T, 3, H, W), RGB in [0, 1]."""
