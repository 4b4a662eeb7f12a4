"""The batch analyses, beside the figures of their papers."""
