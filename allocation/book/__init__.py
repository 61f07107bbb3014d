"""The book: its lines with their losses, its overview, and the book under a stress."""

from allocation.book.book import Book

__all__ = ["Book"]
