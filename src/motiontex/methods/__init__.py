"""The methods, each with its own options. They import torch only once they plan a job."""
