"""The plain text model: equations as a paper prints them."""
