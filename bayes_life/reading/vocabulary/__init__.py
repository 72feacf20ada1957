"""The words that headers and status columns use. Every stage of reading consults them."""
