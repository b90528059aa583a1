"""The tests that end a cell as soon as there is evidence for its fate. See docs/method.md."""
