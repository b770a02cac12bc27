"""The study of people in section 4.2 of the thesis: a site that runs it, and its analysis."""
