"""Five feedbacks between people and nature, each a file to copy, run and change. See docs/cookbook.md."""
