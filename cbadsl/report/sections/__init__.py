"""What a report says. Every module here is searched for functions declared with `outline.section`."""
