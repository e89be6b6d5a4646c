"""A Tutor plugin that puts the Course Access Gateway in front of the LMS."""

__version__ = "0.1.0"
