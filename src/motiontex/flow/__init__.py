"""Training MSOE to predict optical flow. Flow is (2, H, W), in pixels right and down."""
