"""The rules. Each module declares some, and checks them."""
