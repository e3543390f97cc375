"""What a report says, for any family. Every module here is searched for what `contract.section` declares."""
