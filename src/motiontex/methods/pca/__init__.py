"""Eigen-analysis with a frame graph (Havlíček, Haindl and Filip)."""
